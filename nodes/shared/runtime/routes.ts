import type { IncomingMessage } from "node:http";
import type { NodeAPI } from "node-red";
import { Refusal } from "../../../lib/refusal.ts";
import { isPlain, type Plain, toError } from "../plain.ts";
import { TYPE_PREFIX } from "../settings/declaration.ts";

/**
 * Serves `POST loopwright/<kind>/<action>` to the dialogs. It needs write permission, since read-only users pass
 * every read permission. A Refusal is answered as 400, or 404 when its code is "not-found". `gone` is
 * aborted when the editor no longer waits for the answer.
 */
export function addRoute(
  RED: NodeAPI,
  kind: string,
  action: string,
  answer: (body: Plain, gone: AbortSignal, request: IncomingMessage) => unknown,
): void {
  RED.httpAdmin.post(
    `/loopwright/${kind}/${action}`,
    RED.auth.needsPermission(`${TYPE_PREFIX}${kind}.write`),
    async (request, response) => {
      const waiting = new AbortController();
      response.on("close", () => {
        if (!response.writableEnded) waiting.abort();
      });
      try {
        response.json((await answer(isPlain(request.body) ? request.body : {}, waiting.signal, request)) ?? {});
      } catch (error) {
        if (!(error instanceof Refusal)) {
          response.status(500).json({ code: "failed", message: toError(error).message });
          return;
        }
        const { code, message, field, position } = error;
        response.status(code === "not-found" ? 404 : 400).json({ code, message, field, position });
      }
    },
  );
}
