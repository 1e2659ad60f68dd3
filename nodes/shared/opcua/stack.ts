export type Stack = typeof import("node-opcua");

/** node-opcua takes most of a second to load, so only a flow that connects pays for it. */
export function loadStack(): Promise<Stack> {
  return import("node-opcua");
}

/** The first OPC UA status name in an error from node-opcua, which often gives it only as text. */
export function statusIn(error: unknown): string | undefined {
  return /\bBad[A-Z]\w+/.exec(String(error))?.[0];
}
