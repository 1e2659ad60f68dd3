import { chooseColumn, findLoopColumns } from "../../lib/records/loop-columns.ts";
import { type PackedColumn, type PackedRecord, valueAt } from "../../lib/records/record.ts";
import { typicalStep } from "../../lib/records/time-source.ts";
import type { Plain } from "../shared/plain.ts";
import { liveTime } from "../shared/runtime/clock.ts";
import type { Message } from "../shared/runtime/host.ts";
import { DEFAULT_LOOP, type ReplaySettings } from "./declaration.ts";

function usualMapping(names: string[]): ReplaySettings["columns"] {
  const found = findLoopColumns(names);
  // With no single measurement the file may hold many loops, and a lone setpoint column must keep its loop's name.
  const signalOf = new Map(Object.entries(found.pv ? found : {}).map(([signal, column]) => [column, signal]));
  return names.map((column) => ({
    column,
    signal: signalOf.get(column) ?? (column === "time" ? "time_2" : column),
    loop: "",
  }));
}

/** A record as a list of messages: for each row, one scan of each loop. */
export class Scans {
  readonly count: number;

  private readonly record: PackedRecord;
  private readonly loops: [string, [string, PackedColumn][]][];
  private readonly start: number;
  private readonly period: number;

  constructor(record: PackedRecord, settings: ReplaySettings) {
    const names = record.columns.map(({ name }) => name);
    const loops = new Map<string, [string, PackedColumn][]>();
    for (const { column, signal, loop } of settings.columns.length > 0 ? settings.columns : usualMapping(names)) {
      const topic = loop || settings.loop || DEFAULT_LOOP;
      const signals = loops.get(topic) ?? [];
      signals.push([signal, record.columns[names.indexOf(chooseColumn(names, "column", column))]]);
      loops.set(topic, signals);
    }
    this.record = record;
    this.loops = [...loops];
    this.count = record.time.length * loops.size;
    this.start = record.start ?? Math.round(liveTime());
    this.period = Number(typicalStep(record.time).toPrecision(9));
  }

  /** Milliseconds of the record's time from the first scan to this one. */
  elapsed(index: number): number {
    const { time } = this.record;
    return Math.round(1e6 * (time[Math.floor(index / this.loops.length)] - time[0])) / 1000;
  }

  message(index: number): Message {
    const row = Math.floor(index / this.loops.length);
    const [topic, signals] = this.loops[index % this.loops.length];
    const payload: Plain = { time: this.start + this.elapsed(index) };
    const message: Message & Plain = { topic, payload, progress: (index + 1) / this.count };
    let quality: Plain | undefined;
    for (const [signal, column] of signals) {
      payload[signal] = valueAt(column, row);
      if (payload[signal] !== null) continue;
      quality ??= {};
      quality[signal] = "bad in the record";
    }
    if (quality) message.quality = quality;
    if (this.period > 0) message.period = this.period;
    if (index === 0) message.details = { replay: { rows: this.record.time.length, notes: this.record.notes } };
    if (row === this.record.time.length - 1) message.complete = true;
    return message;
  }
}
