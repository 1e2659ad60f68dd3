import type { Host, Status } from "../runtime/host.ts";
import { findService } from "../runtime/register.ts";
import type { Link } from "./link.ts";

const TROUBLES: Record<string, string | undefined> = {
  "certificate-untrusted": "server not trusted",
  "certificate-changed": "certificate changed",
  "client-untrusted": "client not trusted",
  "client-certificate": "client certificate",
  "security-not-offered": "security mismatch",
  "login-refused": "login refused",
  "user-certificate": "user certificate",
  "plain-password": "password not safe",
};

/** The link's own status, or while it is connected the node's `trouble`, if it has any. */
export function linkStatus({ state }: Link, trouble?: string): Status {
  if (state.kind === "connecting") return { fill: "yellow", shape: "ring", text: "connecting" };
  if (state.kind === "down") return { fill: "red", shape: "ring", text: TROUBLES[state.cause.code] ?? "disconnected" };
  return { fill: trouble ? "yellow" : "green", shape: "dot", text: trouble ?? "connected" };
}

/** The link of a node's connection, in use until the node closes, with each change of state shown as its status. */
export function useLink(host: Host<{ connection: string }>, status: (link: Link) => Status = linkStatus): Link {
  const link = findService<Link>(host.RED, "opcua", host.settings.connection, "connection");
  const show = host.guard(() => host.showStatus(status(link)));
  host.onClose(link.use(show));
  show();
  return link;
}
