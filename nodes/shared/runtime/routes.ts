import type { IncomingMessage } from "node:http";
import type { NodeAPI } from "node-red";
import { Refusal } from "../../../lib/refusal.ts";
import { isPlain, type Plain, toError } from "../plain.ts";
import { TYPE_PREFIX } from "../settings/declaration.ts";

/** What Node-RED's authentication adds to a request. Without `adminAuth` there is no user. */
export interface AdminRequest extends IncomingMessage {
  user?: { username?: string; anonymous?: boolean };
}

export interface Access {
  /** "read" is only for a route that changes nothing and computes little, since read-only users pass it. */
  permission?: "read" | "write";
  /** Refuses the user that `adminAuth.default` lets in without a login. */
  needsLogin?: boolean;
}

/**
 * Serves `POST loopwright/<kind>/<action>` to the editor. A Refusal is answered as 400, or 404 when its code is
 * "not-found". The editor asks for it as data instead, since a browser logs those as errors.
 * `gone` is aborted when the editor no longer waits for the answer.
 */
export function addRoute(
  RED: NodeAPI,
  kind: string,
  action: string,
  answer: (body: Plain, gone: AbortSignal, request: AdminRequest) => unknown,
  { permission = "write", needsLogin = false }: Access = {},
): void {
  RED.httpAdmin.post(
    `/loopwright/${kind}/${action}`,
    RED.auth.needsPermission(`${TYPE_PREFIX}${kind}.${permission}`),
    async (request, response) => {
      const asker = request as AdminRequest;
      if (needsLogin && asker.user?.anonymous) {
        response.status(401).json({ code: "no-login", message: "Log in to see the loops" });
        return;
      }
      const waiting = new AbortController();
      response.on("close", () => {
        if (!response.writableEnded) waiting.abort();
      });
      try {
        response.json((await answer(isPlain(request.body) ? request.body : {}, waiting.signal, asker)) ?? {});
      } catch (error) {
        if (!(error instanceof Refusal)) {
          response.status(500).json({ code: "failed", message: toError(error).message });
          return;
        }
        const { code, message, field, position } = error;
        const refusal = { code, message, field, position };
        if (request.headers.prefer === "refusal=data") response.json({ refusal });
        else response.status(code === "not-found" ? 404 : 400).json(refusal);
      }
    },
  );
}
