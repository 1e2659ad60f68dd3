import { Refusal } from "../../lib/refusal.ts";
import type { Server } from "../shared/opcua/connect.ts";
import { isPlain, type Plain } from "../shared/plain.ts";
import { withVariables } from "../shared/runtime/environment.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { typedCredential } from "../shared/settings/secrets.ts";
import { declaration } from "./declaration.ts";

export type Connection = Server & { timeout: number };

const SECRETS = ["password", "userCertificate", "userKey", "keyPassword"] as const;
const MAX_CREDENTIAL_LENGTH = 65_536;

function isSameServer(draft: Server, deployed: Server): boolean {
  return (
    draft.endpoint === deployed.endpoint &&
    draft.security === deployed.security &&
    (draft.security === "none" || draft.fingerprint === deployed.fingerprint) &&
    (draft.security === "encrypt" || !draft.plainPassword || deployed.plainPassword === true)
  );
}

/**
 * The connection that the editor describes, deployed or not. A credential that it does not hold is taken from the
 * deployed node, but only for the server, certificate and security that it was deployed with.
 */
export function readDraft({ settings, credentials }: Plain, deployed: Connection | undefined): Connection {
  const draft: Connection = readSettings(declaration, withVariables(settings, { ...deployed }));
  for (const name of ["user", ...SECRETS] as const) {
    const { label } = declaration.credentials?.[name] ?? {};
    const held = isPlain(credentials) ? credentials[name] : undefined;
    const typed = typedCredential(name, held);
    if (typed !== undefined) {
      if (typed.length > MAX_CREDENTIAL_LENGTH) throw new Refusal("invalid-value", `${label} is too long.`);
      draft[name] = typed;
    } else if (deployed?.[name] && isSameServer(draft, deployed)) {
      draft[name] = deployed[name];
    } else if (deployed?.[name] || held !== undefined) {
      throw new Refusal(
        "stored-secret",
        `"${label}" is stored, and is sent only to the endpoint, security and certificate that are deployed. ` +
          "Type it again in the connection's dialog, or deploy first.",
      );
    }
  }
  return draft;
}
