import { readFile } from "node:fs/promises";
import type { NodeAPI } from "node-red";
import { certificateOf, discover, explain } from "../shared/opcua/connect.ts";
import { identityFolder, loadIdentity } from "../shared/opcua/identity.ts";
import { Link } from "../shared/opcua/link.ts";
import type { Plain } from "../shared/plain.ts";
import { registerNode } from "../shared/runtime/register.ts";
import { addRoute } from "../shared/runtime/routes.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import type { Certificates } from "./certificates.ts";
import { declaration } from "./declaration.ts";

export default function (RED: NodeAPI): void {
  const clientFolder = (): string => identityFolder(RED.settings.userDir ?? ".");

  registerNode(RED, declaration, (host) => {
    const { user, password } = host.node.credentials ?? {};
    const link = new Link({
      ...host.settings,
      user: user?.trim(),
      password,
      identityFolder: clientFolder(),
      log: host.node,
    });
    host.onClose(() => link.close());
    return { service: link };
  });

  // It only looks. Trust is the fingerprint that the user then saves in the node and deploys.
  addRoute(RED, "opcua", "certificates", async ({ endpoint, security }: Plain): Promise<Certificates> => {
    const server = readSettings(declaration, { endpoint: fromEnvironment(endpoint), security });
    const identity = await loadIdentity(clientFolder());
    const found = await discover(server, identity)
      .then(certificateOf)
      .catch((error: unknown) => {
        throw explain(error, server, identity);
      });
    return {
      server: {
        subject: (found.subject ?? "").replaceAll("\n", ", "),
        validUntil: new Date(found.validTo).toISOString().slice(0, 10),
        sha256: found.fingerprint256,
        sha1: found.fingerprint,
      },
      client: await readFile(identity.certificateFile, "base64"),
    };
  });
}

/** A dialog holds `${NAME}` as typed; Node-RED fills it in only on a deploy. */
function fromEnvironment(value: unknown): unknown {
  const name = typeof value === "string" ? /^\$[{(](\w+)[})]$/.exec(value)?.[1] : undefined;
  return (name && process.env[name]) ?? value;
}
