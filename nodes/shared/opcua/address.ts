// What users type to name a server, a tag or a certificate. The dialogs check with this too, so it needs no Node.js.

const ENDPOINT = /^opc\.tcp:\/\/(\[[\da-f:.]+\]|[\w.-]+)(?::(\d{1,5}))?(\/\S*)?$/i;
const STANDARD_PORT = 4840;
const MAX_PORT = 65535;

export const ENDPOINT_RULE = "look like opc.tcp://192.168.0.10:4840";

/** The address in full, with its port, or undefined if the text is none. */
export function parseEndpoint(text: string): string | undefined {
  const match = ENDPOINT.exec(text.trim());
  if (!match) return undefined;
  const port = Number(match[2] ?? STANDARD_PORT);
  return port >= 1 && port <= MAX_PORT ? `opc.tcp://${match[1]}:${port}${match[3] ?? ""}` : undefined;
}

const NODE_ID = /^(?:(?:ns\s*=\s*(\d{1,5})\s*|nsu\s*=([^;]{1,1024}));\s*)?([isgb])\s*=(.{1,4096})$/i;
const MAX_NAMESPACE = 65535;
const IDENTIFIER_FITS: Record<string, (identifier: string) => boolean> = {
  i: (identifier) => /^\d+$/.test(identifier) && Number(identifier) < 2 ** 32,
  s: () => true,
  g: (identifier) => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(identifier),
  b: (identifier) => /^[a-z\d+/]+={0,2}$/i.test(identifier),
};

export const NODE_ID_RULE = "look like ns=3;s=Oven.Temperature, ns=2;i=1042 or nsu=urn:plc;s=Oven.Temperature";

/** The node id in the spelling of OPC UA Part 6, or undefined if the text is none. */
export function parseNodeId(text: string): string | undefined {
  const match = NODE_ID.exec(text.trim());
  if (!match) return undefined;
  const namespace = Number(match[1] ?? 0);
  const uri = match[2]?.trim();
  const kind = match[3].toLowerCase();
  const identifier = match[4].trim();
  if (uri === "" || namespace > MAX_NAMESPACE || !IDENTIFIER_FITS[kind](identifier)) return undefined;
  return `${uri ? `nsu=${uri}` : `ns=${namespace}`};${kind}=${identifier}`;
}

/** A namespace URI as it stands after `nsu=`, where Part 6 reserves ";" and "%". */
export function escapeNamespace(uri: string): string {
  return uri.replace(/[%;]/g, encodeURIComponent);
}

export const FINGERPRINT_RULE = "be a SHA-256 fingerprint: 64 hexadecimal digits";

/** A SHA-256 fingerprint as AB:CD:…, however it was spaced, or undefined if the text is none. */
export function parseFingerprint(text: string): string | undefined {
  const digits = text.replace(/[\s:-]/g, "").toUpperCase();
  return /^[\dA-F]{64}$/.test(digits) ? digits.replace(/..(?!$)/g, "$&:") : undefined;
}
