import {
  designPreview,
  type PreviewFilter,
  type PreviewRequest,
} from "../../../../lib/feedforward/preview/preview-filter.ts";

/** Runs in a worker. */
export function designFilter(request: PreviewRequest): PreviewFilter | undefined {
  return designPreview(request);
}
