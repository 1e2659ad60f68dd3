import { createHash } from "node:crypto";
import { mkdir, open, rename, rm } from "node:fs/promises";
import { dirname } from "node:path";
import type { NodeAPI } from "node-red";
import type { Summary } from "../../lib/monitoring/watch/summary.ts";
import { toError } from "../shared/plain.ts";
import type { Host } from "../shared/runtime/host.ts";
import { statePath } from "../shared/state/file.ts";
import { isStillInFlows } from "../shared/state/keeper.ts";
import { Roster } from "./roster.ts";

const VERSION = 1;
const CHUNK_CHARACTERS = 65_536;

interface Saved {
  loop: string;
  /** For how long it had been silent, in milliseconds. The time that Node-RED is down does not count. */
  idle: number;
  summary: Summary;
}

const handedOver = new WeakMap<NodeAPI, Map<string, Roster>>();

function pathFor(RED: NodeAPI, id: string): string | undefined {
  const { userDir, readOnly } = RED.settings as { userDir?: string; readOnly?: boolean };
  return userDir && !readOnly ? `${statePath(userDir, id)}l` : undefined;
}

function rostersOf(RED: NodeAPI): Map<string, Roster> {
  const known = handedOver.get(RED);
  if (known) return known;
  const rosters = new Map<string, Roster>();
  handedOver.set(RED, rosters);
  // A node that is deleted while disabled or faulty is not told, and its loops may fill hundreds of megabytes.
  RED.events.on("flows:started", () => {
    for (const id of rosters.keys()) {
      if (isStillInFlows(RED, id)) continue;
      rosters.delete(id);
      const path = pathFor(RED, id);
      if (path) rm(path, { force: true }).catch((error: unknown) => RED.log.warn(toError(error).message));
    }
  });
  return rosters;
}

/** The file has a line with the version, one for each loop, and a checksum. */
async function readSaved(path: string): Promise<Saved[]> {
  const file = await open(path);
  const hash = createHash("sha256");
  const saved: Saved[] = [];
  let version: unknown;
  let isWhole = false;
  try {
    for await (const line of file.readLines()) {
      const entry = JSON.parse(line);
      version ??= entry.version;
      isWhole = "checksum" in entry && entry.checksum === hash.copy().digest("hex");
      if ("summary" in entry) saved.push(entry);
      hash.update(`${line}\n`);
    }
  } catch {
    isWhole = false;
  } finally {
    await file.close();
  }
  if (typeof version === "number" && version > VERSION) throw new Error("it is from a newer version of Loopwright");
  if (!isWhole) throw new Error("it is cut short or damaged");
  return saved;
}

/**
 * Carries a monitor's loops across a deploy, and their summaries across a restart. A whole plant is too much to encode
 * in one go, as other nodes' state is, so it goes to and from the disk in chunks.
 */
export class Store {
  readonly roster: Roster;
  /** Settles once the saved summaries are back. */
  readonly loaded: Promise<void>;
  readonly #host: Host;
  readonly #now: () => number;
  readonly #path?: string;
  #writing: Promise<void>;
  #isFailing = false;

  constructor(host: Host, now: () => number) {
    const { RED, node } = host;
    const left = rostersOf(RED);
    const inherited = left.get(node.id);
    this.#host = host;
    this.#now = now;
    this.#path = pathFor(RED, node.id);
    this.roster = inherited ?? new Roster();
    left.set(node.id, this.roster);
    this.loaded = this.#writing = inherited || !this.#path ? Promise.resolve() : this.#load(this.#path);
    host.onClose(async (removed) => {
      if (!removed || isStillInFlows(RED, node.id)) return this.save();
      left.delete(node.id);
      await this.#writing;
      if (this.#path) await rm(this.#path, { force: true });
    });
  }

  save(): Promise<void> {
    this.#writing = this.#writing.then(async () => {
      try {
        if (this.#path) await this.#write(this.#path);
        this.#isFailing = false;
      } catch (error) {
        if (!this.#isFailing)
          this.#host.node.warn(`The summaries will not survive a restart: ${toError(error).message}`);
        this.#isFailing = true;
      }
    });
    return this.#writing;
  }

  async #load(path: string): Promise<void> {
    try {
      for (const { loop, idle, summary } of await readSaved(path)) {
        // Its scans may have come first. Those few moments give way to its whole past.
        const early = this.roster.loops.get(loop);
        if (early) early.watch.summary = summary;
        else this.roster.add(loop, this.#now() - idle, summary);
      }
    } catch (error) {
      if (["ENOENT", "ENOTDIR"].includes((error as NodeJS.ErrnoException).code ?? "")) return;
      const aside = `${path}.${Date.now()}.unused`;
      const fate = await rename(path, aside).then(() => `It is kept as ${aside}`, String);
      this.#host.node.warn(`The saved state cannot be used: ${toError(error).message}. ${fate}`);
    }
  }

  async #write(path: string): Promise<void> {
    await mkdir(dirname(path), { recursive: true });
    const file = await open(`${path}.tmp`, "w");
    const hash = createHash("sha256");
    try {
      let chunk = `${JSON.stringify({ version: VERSION })}\n`;
      for (const { name, heardAt, watch } of this.roster.loops.values()) {
        chunk += `${JSON.stringify({ loop: name, idle: this.#now() - heardAt, summary: watch.summary } satisfies Saved)}\n`;
        if (chunk.length < CHUNK_CHARACTERS) continue;
        hash.update(chunk);
        await file.appendFile(chunk);
        chunk = "";
      }
      await file.appendFile(`${chunk}${JSON.stringify({ checksum: hash.update(chunk).digest("hex") })}\n`);
      await file.datasync();
    } finally {
      await file.close();
    }
    await rename(`${path}.tmp`, path);
  }
}
