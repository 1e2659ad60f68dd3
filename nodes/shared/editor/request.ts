import { Refusal } from "../../../lib/refusal.ts";

const FAILURES: Record<number, string> = {
  401: "You do not have permission for this",
  413: "This is more than Node-RED, or a proxy before it, accepts",
};

/** Calls one of the pack's admin routes. A file goes as its bytes. A refusal by the runtime rejects as a Refusal. */
export function request<Answer>(kind: string, action: string, body: unknown, signal?: AbortSignal): Promise<Answer> {
  return new Promise((resolve, reject) => {
    // Through jQuery, where the editor adds its root path and access token.
    const call = $.ajax({
      url: `loopwright/${kind}/${action}`,
      method: "POST",
      contentType: body instanceof Blob ? "application/octet-stream" : "application/json",
      data: body instanceof Blob ? body : JSON.stringify(body),
      processData: false,
      headers: { Prefer: "refusal=data" },
      success(answer) {
        const refusal = answer?.refusal;
        if (refusal) reject(new Refusal(refusal.code, refusal.message, refusal));
        else resolve(answer);
      },
      error({ responseJSON, status }) {
        const fallback = FAILURES[status] ?? "Node-RED did not answer";
        reject(new Refusal(responseJSON?.code ?? "no-answer", responseJSON?.message ?? fallback, responseJSON ?? {}));
      },
    });
    signal?.addEventListener("abort", () => call.abort(), { once: true });
  });
}
