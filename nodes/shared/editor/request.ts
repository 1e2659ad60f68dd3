import { Refusal } from "../../../lib/refusal.ts";

/** Calls one of the pack's admin routes. A refusal by the runtime rejects as a Refusal. */
export function request<Answer>(kind: string, action: string, body: unknown, signal?: AbortSignal): Promise<Answer> {
  return new Promise((resolve, reject) => {
    // Through jQuery, where the editor adds its root path and access token.
    const call = $.ajax({
      url: `loopwright/${kind}/${action}`,
      method: "POST",
      contentType: "application/json",
      data: JSON.stringify(body),
      success: resolve,
      error({ responseJSON, status }) {
        const fallback = status === 401 ? "You do not have permission for this" : "Node-RED did not answer";
        reject(new Refusal(responseJSON?.code ?? "no-answer", responseJSON?.message ?? fallback, responseJSON ?? {}));
      },
    });
    signal?.addEventListener("abort", () => call.abort(), { once: true });
  });
}
