import { isTagName, plainName } from "./names.ts";
import type { Reading } from "./options.ts";
import type { ValueColumn } from "./value-column.ts";

const QUALITY_NAME = /(?:^| )(quality|status|qualität|validity)(?: code)?(?: \d+)?$/;
const GOOD_WORD = /^(?:good.*|gut|ok|valid)$/i;
const BAD_WORD = /^(?:bad.*|schlecht|uncertain.*|questionable|invalid)$/i;
/** OPC Classic: 192 to 219 are good. */
const CLASSIC_GOOD = /^(?:19[2-5]|21[6-9])$/;
const CLASSIC_OTHER = /^(?:[0-9]|1[26]|2[048]|32|6[4-8]|8[0-8])$/;
/** OPC UA: a status code with either of its top two bits set is uncertain or bad. */
const UA_UNCERTAIN = 2 ** 30;
const MAX_LABELS = 50;

/** The different labels of a column, or none if it has too many to be a quality. */
function labelsOf(column: ValueColumn, rows: Uint32Array): string[] {
  const labels = new Set<string>();
  for (const row of rows) if (labels.add(column.labelAt(row)).size > MAX_LABELS) return [];
  labels.delete("");
  return [...labels];
}

function isClassic(labels: string[]): boolean {
  const isGood = (label: string): boolean => CLASSIC_GOOD.test(label);
  return labels.some(isGood) && labels.every((label) => isGood(label) || CLASSIC_OTHER.test(label));
}

/** The labels that mark a value as not good, if the column is a quality. */
function faultsOf(
  column: ValueColumn,
  rows: Uint32Array,
  isAfterValue: boolean,
  { notes }: Reading,
): string[] | undefined {
  const { name, isNamed, kind } = column.heading;
  const [, called] = QUALITY_NAME.exec(plainName(name)) ?? [];
  if (!called && (isNamed || (kind !== "word" && !isAfterValue))) return undefined;
  const labels = labelsOf(column, rows);
  if (isClassic(labels)) return labels.filter((label) => !CLASSIC_GOOD.test(label));
  const words = labels.filter((label) => Number.isNaN(Number(label)));
  const isVerdict = (word: string): boolean => GOOD_WORD.test(word) || BAD_WORD.test(word);
  // A status of "OK" and "High alarm" says nothing against the value.
  const mayHoldStates = !called || (called === "status" && !words.some((word) => /^(?:good|bad)/i.test(word)));
  if (words.some(isVerdict) && (words.every(isVerdict) || !mayHoldStates)) {
    const good = words.some((word) => GOOD_WORD.test(word)) ? /^$/ : /^0$/;
    return labels.filter((label) => ![GOOD_WORD, CLASSIC_GOOD, good].some((pattern) => pattern.test(label)));
  }
  if (!called) return undefined;
  const faults = labels.filter((label) => Math.abs(Number(label)) >= UA_UNCERTAIN);
  if (faults.length > 0 && labels.every((label) => Number.isInteger(Number(label)))) return faults;
  if (labels.length > 1) notes.add(`${name} holds no known quality codes, so it marks no value as bad.`);
  return undefined;
}

/**
 * Makes values bad where a quality column says so, and gives the columns that are left. With `isTagged`, the columns
 * are one tag's value and what follows it, so that codes are known for a quality even with no header.
 */
export function applyQuality(
  columns: ValueColumn[],
  rows: Uint32Array,
  reading: Reading,
  isTagged = false,
): ValueColumn[] {
  const qualities = new Map<ValueColumn, string[]>();
  for (const [place, column] of columns.entries()) {
    const faults = faultsOf(column, rows, isTagged && place > 0, reading);
    if (faults) qualities.set(column, faults);
  }
  const rest = columns.filter((column) => !qualities.has(column));
  for (const [quality, faults] of qualities) {
    const owner = plainName(quality.heading.name).replace(QUALITY_NAME, "");
    const named = rest.filter(
      ({ heading }) => owner !== "" && plainName(heading.name).replace(/ value$/, "") === owner,
    );
    const beside = qualities.size === 1 && owner === "" ? rest : [columns[Math.max(0, columns.indexOf(quality) - 1)]];
    const bad = rows.filter((row) => faults.includes(quality.labelAt(row)));
    for (const { numbers, heading } of named.length > 0 ? named : beside) {
      if (!isTagName(heading.name)) for (const row of bad) numbers.set(row, Number.NaN);
    }
    if (bad.length > 0) reading.notes.add(`${quality.heading.name} marks ${bad.length} row(s) as not good.`);
  }
  return rest;
}
