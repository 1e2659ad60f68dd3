import type { Reading } from "../../lib/model/describe.ts";
import type { Plain } from "../shared/plain.ts";
import type { Preview } from "../shared/preview/preview.ts";

export interface ModelPreview extends Preview {
  /** The names of the inputs that can be stepped. */
  inputs: string[];
  reading?: Reading;
  /** A mistake in typed text, which only the runtime can find. */
  mistake?: { field: string; text: string; message: string };
}

/** What the dialog asks about a file. */
export interface FitQuestion {
  /** Tells one chosen file from another, so that it need not be sent again for every question. */
  fileId: string;
  /** Left out if the file is not sent along. */
  contents?: Uint8Array;
  /** The values of `fitFields`, unchecked. */
  choices: Plain;
}

export interface FitAnswer extends Preview {
  /** The file is no longer at hand: ask again with its contents. */
  needsFile?: true;
  /** The file's columns of numbers, and those that were used. */
  columns?: { names: string[]; op: string; pv: string };
  /** The choice that would settle what went wrong. */
  open?: string;
  /** What goes into the model's fields if the fit is accepted. */
  settings?: Plain;
}
