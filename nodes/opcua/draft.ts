import { Refusal } from "../../lib/refusal.ts";
import type { Server } from "../shared/opcua/connect.ts";
import { isPlain, type Plain } from "../shared/plain.ts";
import { fromEnvironment } from "../shared/runtime/environment.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { isEnvironmentVariable } from "../shared/settings/variables.ts";
import { STORED } from "./answers.ts";
import { declaration } from "./declaration.ts";

export type Connection = Server & { timeout: number };

const SECRETS = ["password", "userCertificate", "userKey", "keyPassword"] as const;
const LONGEST_CREDENTIAL = 65_536;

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
  const known: Plain = { ...deployed };
  const filled = Object.entries(isPlain(settings) ? settings : {}).map(([name, value]) => [
    name,
    fromEnvironment(value, known[name]),
  ]);
  const draft: Connection = readSettings(declaration, Object.fromEntries(filled));
  for (const name of ["user", ...SECRETS] as const) {
    const { label } = declaration.credentials?.[name] ?? {};
    const typed = isPlain(credentials) ? credentials[name] : undefined;
    if (typeof typed === "string" && typed !== STORED && !isEnvironmentVariable(typed)) {
      if (typed.length > LONGEST_CREDENTIAL) throw new Refusal("invalid-value", `${label} is too long.`);
      draft[name] = name === "user" ? typed.trim() : typed;
    } else if (deployed?.[name] && isSameServer(draft, deployed)) {
      draft[name] = deployed[name];
    } else if (deployed?.[name] || typed !== undefined) {
      throw new Refusal(
        "stored-secret",
        `"${label}" is stored, and is sent only to the endpoint, security and certificate that are deployed. ` +
          "Type it again in the connection's dialog, or deploy first.",
      );
    }
  }
  return draft;
}
