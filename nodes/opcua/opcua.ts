import type { NodeAPI } from "node-red";
import { identityFolder } from "../shared/opcua/identity.ts";
import { Link } from "../shared/opcua/link.ts";
import { registerNode } from "../shared/runtime/register.ts";
import { declaration } from "./declaration.ts";
import type { Connection } from "./draft.ts";
import { addRoutes } from "./routes.ts";

export default function (RED: NodeAPI): void {
  const clientFolder = (): string => identityFolder(RED.settings.userDir ?? ".");
  const deployed = new Map<unknown, Connection>();

  registerNode(RED, declaration, (host) => {
    const { id, credentials } = host.node;
    const { user, password, userCertificate, userKey, keyPassword } = credentials ?? {};
    const connection = { ...host.settings, user: user?.trim(), password, userCertificate, userKey, keyPassword };
    const link = new Link({ ...connection, identityFolder: clientFolder(), log: host.node });
    deployed.set(id, connection);
    host.onClose(() => {
      deployed.delete(id);
      return link.close();
    });
    return { service: link };
  });
  addRoutes(RED, clientFolder, deployed);
}
