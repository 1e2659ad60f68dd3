import { readFile } from "node:fs/promises";
import type { ConnectionOptions } from "node:tls";
import type { Node, NodeAPI } from "node-red";
import { Refusal } from "../../lib/refusal.ts";
import { isPlain, type Plain, toError } from "../shared/plain.ts";

/** Node-RED's own `tls-config` node. */
type TlsNode = Node & { valid: boolean; addTLSOptions(options: ConnectionOptions): ConnectionOptions };

function refuse(message: string): never {
  throw new Refusal("faulty-config", message, { field: "tls" });
}

/** The options of a running `tls-config` node. The broker's certificate is checked unless that is switched off. */
export function deployedTls(RED: NodeAPI, id: string): ConnectionOptions {
  const node = RED.nodes.getNode(id) as TlsNode | null;
  if (node?.type !== "tls-config") refuse("tls must be a tls-config node that exists and is enabled");
  // Such a node would quietly leave its certificates out.
  if (!node.valid) refuse("tls cannot be used: check that its files exist, and that a certificate comes with its key");
  const options = node.addTLSOptions({});
  return { ...options, rejectUnauthorized: options.rejectUnauthorized !== false };
}

const text = (value: unknown): string | undefined => (typeof value === "string" && value.trim()) || undefined;

/** The options of a `tls-config` node that so far only the editor holds. */
export async function draftTls(RED: NodeAPI, draft: Plain): Promise<ConnectionOptions> {
  if (draft.certType === "env") refuse("Deploy first: these TLS settings come from environment variables");
  const uploads = isPlain(draft.credentials) ? draft.credentials : {};
  const load = async (part: string): Promise<Buffer | undefined> => {
    const path = text(draft[part]);
    const upload = text(uploads[`${part}data`]);
    if (!path) return upload === undefined ? undefined : Buffer.from(upload, part === "p12" ? "base64" : "utf8");
    if (Reflect.get(RED.settings, "tlsConfigDisableLocalFiles"))
      refuse("Upload the TLS files: local ones are disabled");
    return readFile(path).catch((error: unknown) => refuse(`A TLS file cannot be read: ${toError(error).message}`));
  };
  const files =
    draft.certType === "pfx"
      ? { pfx: await load("p12") }
      : { ca: await load("ca"), cert: await load("cert"), key: await load("key") };
  const protocol = text(draft.alpnprotocol);
  return {
    ...files,
    passphrase: typeof uploads.passphrase === "string" ? uploads.passphrase : undefined,
    servername: text(draft.servername),
    ALPNProtocols: protocol === undefined ? undefined : [protocol],
    rejectUnauthorized: draft.verifyservercert !== false,
  };
}
