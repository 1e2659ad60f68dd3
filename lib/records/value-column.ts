import { quote } from "../refusal.ts";
import type { Heading } from "./layout.ts";
import { isBadWord } from "./names.ts";
import { type Mark, readNumberCell } from "./number-cell.ts";
import { NumberList } from "./number-list.ts";
import { type Reading, refuseAmbiguous, refuseRecord } from "./options.ts";
import type { PackedColumn } from "./record.ts";

const MAX_WORDS = 10_000;
/** Instruments mark an overload with a number such as 9.9e37. */
const OVERLOAD = 1e30;
const FLAGS = new Map(Object.entries({ true: 1, on: 1, wahr: 1, false: 0, off: 0, falsch: 0 }));
/** A column with more different numbers than this is a measurement, however many words it has. */
const MAX_CODES = 8;

/** Gathers one column's numbers and words. What it is, and what "1,500" means in it, shows only at the end. */
export class ValueColumn {
  readonly heading: Heading;
  readonly numbers = new NumberList();
  readonly proven = new Set<Mark>();
  hasGrouping = false;

  private readonly codes = new NumberList();
  private readonly words: string[] = [];
  private readonly codeOf = new Map<string, number>();
  /** One bit for each row whose number has a doubtful mark. */
  private readonly doubtfulRows = { ".": [] as number[], ",": [] as number[] };
  private readonly doubts = new Map<Mark, string>();
  private readonly units = new Map<string, number>();
  private readonly unitCodes = new NumberList();
  private hasHundreds = false;

  constructor(heading: Heading) {
    this.heading = heading;
  }

  add(row: number, text: string, line: number): void {
    if (text === "") return;
    const cell = readNumberCell(text);
    if (!cell) {
      this.addWord(row, text);
      return;
    }
    const { value, proves, doubtful, unit } = cell;
    if (Math.abs(value) < OVERLOAD) this.numbers.set(row, value);
    if (cell.isGrouped) this.hasGrouping = true;
    if (unit) {
      if (!this.units.has(unit)) this.units.set(unit, this.units.size);
      this.unitCodes.set(row, this.units.get(unit) ?? 0);
    }
    if (proves) this.proven.add(proves);
    else if (doubtful) {
      const bits = this.doubtfulRows[doubtful];
      while (bits.length <= row >> 4) bits.push(0);
      bits[row >> 4] |= 1 << (row & 15);
      if (!this.doubts.has(doubtful)) this.doubts.set(doubtful, `${quote(text)} on line ${line}`);
    } else if (Math.abs(value) >= 100 && Math.abs(value) < 1000) this.hasHundreds = true;
  }

  wordAt(row: number): string | undefined {
    const code = this.codes.at(row);
    return Number.isNaN(code) ? undefined : this.words[code];
  }

  /** The cell as a label, be it a word or a number. */
  labelAt(row: number): string {
    const number = this.numbers.at(row);
    return Number.isNaN(number) ? (this.wordAt(row) ?? "") : String(number);
  }

  /** Decides whether doubtful marks group thousands, from this column first and then from the others. */
  settleMarks(all: ValueColumn[], separator: string, { options }: Reading): void {
    for (const [mark, example] of this.doubts) {
      const groups = options.decimal
        ? (options.decimal === "point") !== (mark === ".")
        : this.groups(mark, all, separator);
      if (groups === undefined) {
        refuseAmbiguous("decimal", `The mark in ${example} may start decimals or group thousands`, "point or comma");
      }
      if (!groups) continue;
      const bits = this.doubtfulRows[mark];
      for (let row = 0; row < 16 * bits.length; row++) {
        if (bits[row >> 4] & (1 << (row & 15))) this.numbers.set(row, Math.round(1000 * this.numbers.at(row)));
      }
    }
  }

  /** The given rows as a signal or a column of words. */
  pick(rows: Uint32Array, name: string, { notes }: Reading): PackedColumn {
    const values = new Float64Array(rows.length);
    const isBad = this.words.map(isBadWord);
    const levels = new Set<number>();
    const strange = new Set<string>();
    let [numberCount, wordCount] = [0, 0];
    for (let at = 0; at < rows.length; at++) {
      values[at] = this.numbers.at(rows[at]);
      if (!Number.isNaN(values[at])) {
        numberCount++;
        if (levels.size <= MAX_CODES) levels.add(values[at]);
        continue;
      }
      const code = this.codes.at(rows[at]);
      if (Number.isNaN(code) || isBad[code]) continue;
      wordCount++;
      strange.add(this.words[code]);
    }
    const unit = this.unitOf(rows, name);
    if (levels.size <= MAX_CODES && wordCount > 0) {
      const areFlags = [...strange].every((word) => FLAGS.has(word.toLowerCase()));
      if (areFlags && [...levels].every((level) => level === 0 || level === 1)) {
        const flagAt = (at: number): number | undefined => FLAGS.get(this.wordAt(rows[at])?.toLowerCase() ?? "");
        return { name, unit, values: values.map((value, at) => flagAt(at) ?? value) };
      }
      if (wordCount > numberCount) return { name, unit, ...this.asWords(rows, notes) };
    }
    if (wordCount > 0) {
      notes.add(`${name} has ${wordCount} cell(s) such as ${quote([...strange][0])}, which count as bad values.`);
    }
    if (values.includes(-9999)) notes.add(`${name} holds -9999, which was kept although it may mark a bad value.`);
    return { name, unit, values };
  }

  private groups(mark: Mark, all: ValueColumn[], separator: string): boolean | undefined {
    const other = mark === "." ? "," : ".";
    if (this.proven.size > 0) return this.proven.size === 2 ? undefined : this.proven.has(other);
    const isProven = (which: Mark): boolean => all.some(({ proven }) => proven.has(which));
    if (isProven(mark)) return isProven(other) ? undefined : false;
    if (isProven(other)) {
      const isLikely = this.hasHundreds || separator === "," || all.some(({ hasGrouping }) => hasGrouping);
      return isLikely ? true : undefined;
    }
    if (mark === "." && separator === ",") return false;
    // "987" beside "1.012" looks like grouping. Otherwise the separator shows which mark is the custom.
    return !this.hasHundreds && (separator === ";") === (mark === ",") ? false : undefined;
  }

  private unitOf(rows: Uint32Array, name: string): string {
    if (this.units.size === 0) return this.heading.unit;
    const used = new Set<number>();
    for (const row of rows) used.add(this.unitCodes.at(row));
    const units = [...this.units].filter(([, code]) => used.has(code)).map(([unit]) => unit);
    if (units.length > 1 && this.heading.kind === "number") {
      refuseRecord(`${name} mixes the units ${quote(units[0])} and ${quote(units[1])}. Export it in one unit`);
    }
    return units[0] ?? this.heading.unit;
  }

  private addWord(row: number, text: string): void {
    let code = this.codeOf.get(text);
    if (code === undefined) {
      if (this.words.length >= MAX_WORDS) return;
      code = this.words.push(text) - 1;
      this.codeOf.set(text, code);
    }
    this.codes.set(row, code);
  }

  private asWords(rows: Uint32Array, notes: Set<string>): { values: Float64Array; words: string[] } {
    if (this.words.length >= MAX_WORDS) {
      notes.add(`${this.heading.name} keeps only its first ${MAX_WORDS} different texts.`);
    }
    const codes = new Map<string, number>();
    const values = new Float64Array(rows.length).map((_, at) => {
      const label = this.labelAt(rows[at]);
      if (!codes.has(label)) {
        if (isBadWord(label)) return Number.NaN;
        codes.set(label, codes.size);
      }
      return codes.get(label) ?? Number.NaN;
    });
    return { values, words: [...codes.keys()] };
  }
}
