import { createHash } from "node:crypto";
import { readFileSync, renameSync } from "node:fs";
import { mkdir, open, rename } from "node:fs/promises";
import { dirname, join } from "node:path";
import { isPlain, toError } from "../plain.ts";

const STATE_VERSION = 1;
const PLAIN_ID = /^[a-z0-9][a-z0-9._-]{0,119}$/;

export interface Snapshot {
  type: string;
  /** Wall-clock epoch milliseconds, the only time that means anything after a restart. */
  savedAt: number;
  state: unknown;
}

function digest(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 16);
}

/** A node id is a user's text, so one that is not safe as a file name on every system is hashed. */
export function statePath(userDir: string, nodeId: string): string {
  const name = PLAIN_ID.test(nodeId) ? nodeId : `${nodeId.replace(/[^\w-]/g, "_").slice(0, 40)}~${digest(nodeId)}`;
  return join(userDir, "loopwright", "state", `${name}.json`);
}

export function encodeSnapshot({ type, savedAt, state }: Snapshot): string {
  const body = JSON.stringify(state ?? null);
  const head = JSON.stringify({ version: STATE_VERSION, type, savedAt, checksum: digest(body) });
  return `${head.slice(0, -1)},"state":${body}}\n`;
}

/** Throws, with the reason, unless the text is a whole snapshot in a known format. */
export function decodeSnapshot(text: string): Snapshot {
  let file: unknown;
  try {
    file = JSON.parse(text.replace(/^\uFEFF/, ""));
  } catch {
    throw new Error("it is cut short or damaged");
  }
  if (!isPlain(file)) throw new Error("it is damaged");
  const { version, type, savedAt, checksum, state } = file;
  if (typeof version === "number" && version > STATE_VERSION)
    throw new Error("it is from a newer version of Loopwright");
  const isWhole = version === STATE_VERSION && checksum === digest(JSON.stringify(state ?? null));
  if (!isWhole || typeof type !== "string" || typeof savedAt !== "number") throw new Error("it is damaged");
  return { type, savedAt, state };
}

/** The snapshot in a file, or nothing if there is none. A file that cannot be used is set aside, and this throws. */
export function loadSnapshot(path: string): Snapshot | undefined {
  try {
    return decodeSnapshot(readFileSync(path, "utf8"));
  } catch (error) {
    const code = (error as NodeJS.ErrnoException).code;
    if (code === "ENOENT" || code === "ENOTDIR") return undefined;
    const aside = `${path}.${Date.now()}.unused`;
    renameSync(path, aside);
    throw new Error(`${toError(error).message}. It is kept as ${aside}`);
  }
}

/** Writes to a neighbour, flushes and renames, so that a crash or a power cut leaves the old file or the new. */
export async function writeAtomically(path: string, text: string): Promise<void> {
  const draft = `${path}.tmp`;
  const file = await open(draft, "w").catch(async () => {
    await mkdir(dirname(path), { recursive: true });
    return open(draft, "w");
  });
  try {
    await file.writeFile(text);
    await file.datasync();
  } finally {
    await file.close();
  }
  await rename(draft, path);
}
