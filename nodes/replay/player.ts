import { randomBytes } from "node:crypto";
import { setImmediate as turn } from "node:timers/promises";
import { Refusal } from "../../lib/refusal.ts";
import { hasPendingJobs, whenJobsDone } from "../shared/jobs/run-job.ts";
import { CommandedSettings, isAddressedTo } from "../shared/loop/commands.ts";
import { isPlain, type Plain } from "../shared/plain.ts";
import { toRecordOptions } from "../shared/records/fields.ts";
import { loadRecord, type RecordSource, recordSource } from "../shared/records/load-record.ts";
import { liveTime } from "../shared/runtime/clock.ts";
import type { Host, Message, Send, Status } from "../shared/runtime/host.ts";
import { declaration, type ReplaySettings } from "./declaration.ts";
import { Scans } from "./scans.ts";

/** The longest wait for calculations, which may be another flow's: just under a controller's shortest time-out. */
const JOB_PATIENCE_MS = 800;
/** Further behind than this, the clock slips, so that it does not race once the machine is free. */
const MAX_BACKLOG_MS = 2000;
const SILENCE_MS = 1000;

/** Plays one record at a time. It sends one scan in a turn of the event loop, so none pile up on the wires. */
export class Player {
  private readonly host: Host<ReplaySettings>;
  private readonly commanded: CommandedSettings<typeof declaration.fields, typeof declaration.actions>;
  /** Starts the `_msgid` of every scan, so that one which is wired back is known. */
  private readonly idPrefix = randomBytes(4).toString("hex");
  private sent = 0;
  private run?: AbortController;
  private isPaused = false;
  private awaitedId?: string;
  private fraction = 0;
  private jobsPendingSince?: number;
  /** A live time, and how many milliseconds of the record had been played by then. */
  private anchor = { live: 0, played: 0 };
  private wake?: () => void;

  constructor(host: Host<ReplaySettings>, config: Plain) {
    this.host = host;
    this.commanded = new CommandedSettings(declaration, config, host.settings);
    host.onClose(() => this.stop());
    host.showStatus({ fill: "grey", shape: "ring", text: "ready" });
  }

  input(message: Message & Plain, send: Send): Promise<void> | undefined {
    const isOwn = String(message._msgid).startsWith(this.idPrefix);
    if (message.command !== undefined && message.command !== null) this.command(message, send);
    else if (isOwn || (this.awaitedId && isPlain(message.payload) && message.filename === undefined)) {
      if (!isOwn || message._msgid === this.awaitedId) this.awaitedId = undefined;
      this.wake?.();
    } else {
      const source = recordSource(this.host.RED, message, this.host.settings.filename);
      if (this.run)
        throw new Refusal("busy", 'A replay is under way. Wait for its end, or send the command {"abort": true}');
      return this.replay(source);
    }
    return undefined;
  }

  private get speed(): number {
    return this.commanded.current.speed;
  }

  private command(message: Message & Plain, send: Send): void {
    const { node, settings, kind } = this.host;
    if (!isAddressedTo(message.command, [settings.name, node.id, kind])) {
      send(message);
      return;
    }
    const { command, commit } = this.commanded.check(message.command);
    const { pause, resume, abort } = command.actions;
    if (pause && resume) throw new Refusal("invalid-value", "command may hold pause or resume, but not both");
    const live = liveTime();
    this.anchor = { live, played: this.anchor.played + (this.isPaused ? 0 : (live - this.anchor.live) * this.speed) };
    commit();
    if (!this.run) return;
    if (abort) {
      this.stop();
      this.host.showStatus({ fill: "grey", shape: "ring", text: "aborted" });
      return;
    }
    this.isPaused = resume ? false : (pause ?? this.isPaused);
    this.host.showStatus(this.describe());
    this.wake?.();
  }

  private stop(): void {
    this.run?.abort();
    this.run = undefined;
    this.awaitedId = undefined;
    this.wake?.();
  }

  private async replay(source: RecordSource): Promise<void> {
    const { host } = this;
    const run = new AbortController();
    const { signal } = run;
    [this.run, this.isPaused, this.fraction] = [run, false, 0];
    const onProgress = host.guard((fraction: number) =>
      host.showStatusSoon(() => ({ fill: "blue", shape: "ring", text: `reading ${Math.floor(100 * fraction)} %` })),
    );
    try {
      onProgress(0);
      const record = await loadRecord(source, toRecordOptions(host.settings), { signal, onProgress });
      const scans = new Scans(record, host.settings);
      if (!record.timed) host.node.warn("The file has no time, so its rows are played 1 s apart. Fill in the period");
      await this.play(scans, signal);
      if (!signal.aborted) host.showStatus({ fill: "grey", shape: "dot", text: `done, ${record.time.length} rows` });
    } catch (error) {
      if (signal.aborted) return;
      host.showStatus({ fill: "red", shape: "ring", text: "cannot read file" });
      throw error;
    } finally {
      if (this.run === run) this.stop();
    }
  }

  private async play(scans: Scans, signal: AbortSignal): Promise<void> {
    const { host } = this;
    this.anchor = { live: liveTime(), played: 0 };
    for (let index = 0; index < scans.count && !signal.aborted; ) {
      const elapsed = scans.elapsed(index);
      const wait = this.waitFor(elapsed);
      if (wait > 0) {
        await this.sleep(wait);
        continue;
      }
      const message = scans.message(index++);
      message._msgid = this.idPrefix + (this.sent++).toString(16).padStart(8, "0");
      if (host.settings.lockstep) this.awaitedId = message._msgid;
      this.fraction = index / scans.count;
      host.node.send(message);
      host.showStatusSoon(this.describe);
      await turn();
    }
  }

  /** Milliseconds until the scan at `elapsed` may go, unless something happens first. */
  private waitFor(elapsed: number): number {
    if (this.isPaused || this.awaitedId) return SILENCE_MS;
    const live = liveTime();
    const early = this.speed > 0 ? this.anchor.live + (elapsed - this.anchor.played) / this.speed - live : 0;
    if (early > 1) return early;
    if (this.speed === 0 || early < -MAX_BACKLOG_MS) this.anchor = { live, played: elapsed };
    if (this.speed > 0 && this.speed <= 1) return 0;
    if (this.jobsPendingSince === undefined) {
      if (!hasPendingJobs()) return 0;
      this.jobsPendingSince = live;
      void whenJobsDone().then(() => {
        this.jobsPendingSince = undefined;
        this.wake?.();
      });
    }
    return this.jobsPendingSince + JOB_PATIENCE_MS - live;
  }

  private sleep(milliseconds: number): Promise<void> {
    return new Promise((resolve) => {
      const cancel = this.host.after(milliseconds / 1000, () => {
        if (this.awaitedId && !this.isPaused)
          this.host.showStatus({ fill: "yellow", shape: "ring", text: "waiting for a reply" });
        resolve();
      });
      this.wake = () => {
        cancel();
        resolve();
      };
    });
  }

  private readonly describe = (): Status => {
    const progress = `${Math.floor(100 * this.fraction)} %`;
    return this.isPaused
      ? { fill: "yellow", shape: "ring", text: `paused at ${progress}` }
      : { fill: "green", shape: "dot", text: `playing ${progress}` };
  };
}
