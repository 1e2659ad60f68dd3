import { Refusal, refuseValue } from "../refusal.ts";
import { plainName, splitUnit } from "./names.ts";

const MAX_LISTED = 20;
/** Each signal's usual names, and the instrument letters of ISA 5.1 that stand for it: FT_211 measures, FV_211 acts. */
const USUAL = {
  pv: ["pv|process value|process variable|measurement|meas|measured|istwert|actual", "y", "[fptla]i?t"],
  op: ["op|out|output|co|mv|controller output|stellwert|stellgröße|stellgrad|lmn", "cv|u", "[fptla]c?v"],
  sp: ["sp|setpoint|set point|sv|sollwert|consigne", "r|w"],
  mode: ["mode|modus|betriebsart|auto"],
};

export type LoopSignal = keyof typeof USUAL;
export type LoopColumns = Partial<Record<LoopSignal, string>>;

const LOOP_SIGNALS = Object.keys(USUAL) as LoopSignal[];

function listed(names: readonly string[]): string {
  return names.slice(0, MAX_LISTED).join(", ") + (names.length > MAX_LISTED ? ", …" : "");
}

/** The column that a user means, whatever the letter case and punctuation, and with or without its unit. */
export function chooseColumn(names: readonly string[], field: string, wanted: string): string {
  if (names.includes(wanted)) return wanted;
  const plain = plainName(splitUnit(wanted.trim()).name);
  const found = names.filter((name) => plainName(name) === plain);
  return found.length === 1 ? found[0] : refuseValue(field, wanted, `be one of the columns ${listed(names)}`);
}

function usualColumns(names: readonly string[], signal: LoopSignal): string[] {
  const [words, letters = words, instrument] = USUAL[signal];
  const patterns = [`^(?:${words})$`, `(?:^|[ \\d])(?:${words})$|^(?:${words})[ \\d]`, `^(?:${letters})$`];
  if (instrument) patterns.push(`^(?:\\d+ ?)?${instrument} ?\\d+[a-z]?$`);
  const matches = patterns.map((pattern) => names.filter((name) => new RegExp(pattern).test(plainName(name))));
  return matches.find((found) => found.length > 0) ?? [];
}

/**
 * Finds a loop's columns among `names`: those in `chosen`, and the others by their usual names. A signal that no
 * column or several could be is left out, or refused if it is `required`.
 */
export function findLoopColumns(
  names: readonly string[],
  chosen: LoopColumns = {},
  required: readonly LoopSignal[] = [],
): LoopColumns {
  const found: LoopColumns = {};
  for (const signal of LOOP_SIGNALS) {
    const wanted = chosen[signal];
    if (wanted) found[signal] = chooseColumn(names, signal, wanted);
  }
  for (const signal of LOOP_SIGNALS.filter((open) => found[open] === undefined)) {
    const free = names.filter((name) => !Object.values(found).includes(name));
    const usual = usualColumns(free, signal);
    if (usual.length === 1) found[signal] = usual[0];
    else if (required.includes(signal)) {
      const cause = usual.length > 1 ? "Several columns could be" : "No column has a usual name for";
      const message = `${cause} ${signal}. Choose one of ${listed(usual.length > 1 ? usual : names)}`;
      throw new Refusal("missing-column", message, { field: signal });
    }
  }
  return found;
}
