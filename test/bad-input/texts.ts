import type { seeded } from "../support/random.ts";

export type Random = ReturnType<typeof seeded>;

const ODD_NUMBERS = "0 -0 1e308 -1e308 1e-308 5e-324 1e999 1e155 1e-170 0,5 1,000 .5 5. 1e 20 21 1e9 0x10".split(" ");
const SCRAPS = [
  ..."()[]{}+-*/^=,;:.'\"%#\\|<>!?_ \t\n\r\0−·×²⁻µ°é\ufeff\u00a0\ud800".split(""),
  ...ODD_NUMBERS,
  ..."NaN Infinity null __proto__ constructor toString exp( sqrt( e^ s dt ... // ** [k+1] (0) /dt".split(" "),
];

export const several = <T>(random: Random, least: number, most: number, make: (index: number) => T) =>
  Array.from({ length: random.integer(least, most) }, (_, index) => make(index));

export function number(random: Random) {
  if (random.chance(0.08)) return random.pick(ODD_NUMBERS);
  return random.chance(0.5) ? String(random.integer(1, 9)) : random.logBetween(1e-3, 1e3).toPrecision(3);
}

/** Half the texts are left whole. The rest have pieces cut, repeated or put in. */
export function mutated(random: Random, whole: string) {
  let text = whole;
  for (let edits = random.chance(0.5) ? 0 : random.integer(1, 4); edits > 0; edits--) {
    const from = random.integer(0, text.length);
    const to = from + random.pick([0, 0, 1, 1, 2, 8, 40]);
    const repeated = text.slice(from, to).repeat(random.pick([2, 3, 30]));
    text = text.slice(0, from) + random.pick(["", repeated, random.pick(SCRAPS), random.pick(SCRAPS)]) + text.slice(to);
  }
  return text;
}

export function formula(random: Random, names: string[], calls: string[], depth = 3): string {
  if (depth === 0 || random.chance(0.2)) return random.chance(0.5) ? number(random) : random.pick(names);
  const part = () => formula(random, names, calls, depth - 1);
  return random.pick([
    () => `${part()} ${random.pick(["+", "-", "*", "/"])} ${part()}`,
    () => `(${part()})${random.pick(["", "*", "/"])}(${part()})`,
    () => `(${part()})^${random.pick(["2", "-1", "0", "0.5", number(random)])}`,
    () => `-${part()}`,
    () => `${random.pick(calls)}(${part()})`,
  ])();
}

export const curveFormula = (random: Random, names = ["x"], depth = 3) =>
  formula(random, names, ["exp", "sqrt", "log", "sin", "abs", "tanh"], depth);

export function transferFunction(random: Random) {
  if (random.chance(0.3)) return formula(random, ["s"], ["exp", "sqrt"]);
  const lags = (least: number) => several(random, least, least + 2, () => `(${number(random)}s+1)`).join("");
  const delay = random.pick(["", `*exp(-${number(random)}s)`, ` e^-${number(random)}s`]);
  return `${number(random)}${random.chance(0.3) ? lags(0) : ""}${delay}/(${lags(1)})`;
}

export function matrix(random: Random, rows: number, columns: number, entry = () => number(random)) {
  const cells = Array.from({ length: rows }, () => Array.from({ length: columns }, entry));
  const joined = (across: string, down: string) => cells.map((row) => row.join(across)).join(down);
  return random.pick([`[${joined(" ", "; ")}]`, `[[${joined(", ", "], [")}]]`, joined("\t", "\n"), joined(", ", ";")]);
}

export function equations(random: Random) {
  const states = several(random, 1, 3, (index) => `x${index + 1}`);
  const isDiscrete = random.chance(0.2);
  const part = () => curveFormula(random, [...states, "u", "a"], 2);
  return [
    ...states.map((name) => `${isDiscrete ? `${name}[k+1]` : `d${name}/dt`} = u - a*${name} + ${part()}`),
    ...states.map((name) => `${name}(0) = ${number(random)}`),
    `input u = ${number(random)}`,
    `${random.pick(["", "parameter "])}a = ${number(random)}`,
    `output y = x1 + ${part()}`,
  ].join("\n");
}

export function table(random: Random, axes: number) {
  const rising = (index: number) => (random.chance(0.9) ? String(10 * index) : number(random));
  const columns = axes === 1 ? [""] : several(random, 2, 4, rising);
  const rows = several(random, 2, 6, (index) => [rising(index), ...columns.map(() => number(random))]);
  const separator = random.pick(["\t", ";", ", ", " "]);
  return [axes === 1 ? ["in", "out"] : ["", ...columns], ...rows].map((row) => row.join(separator)).join("\n");
}

export const duration = (random: Random) =>
  several(random, 1, 2, () => `${number(random)} ${random.pick(["s", "min", "h", "d"])}`).join(" ");

export const ramp = (random: Random) =>
  random.chance(0.5) ? duration(random) : `${number(random)}${random.pick(["/min", " °C/h", " per s"])}`;

export function record(random: Random) {
  const step = random.pick([1, 1000, 60_000, 86_400_000]);
  const iso = (row: number) => new Date(1_792_889_000_000 + row * step).toISOString();
  const stamp = random.pick([
    iso,
    (row: number) => iso(row).replace(/(\d+)-(\d+)-(\d+)T(.{8}).*/, "$3.$2.$1 $4"),
    (row: number) => iso(row).replace(/(\d+)-(\d+)-(\d+)T(.{5}).*/, "$2/$3/$1 $4 AM"),
    (row: number) => iso(row).slice(11, 19),
    (row: number) => String(1_792_889_000 + row),
    (row: number) => String(46_000 + row / 24),
    (row: number) => (random.chance(0.8) ? String(row) : number(random)),
  ]);
  const cell = () => (random.chance(0.9) ? number(random) : random.pick(["", "Bad", "AUTO", '"1,5"', "#N/A"]));
  const [header, line] = random.pick<[string[], (row: number) => string[]]>([
    [["Time", "PV [°C]", "OP"], (row) => [stamp(row), cell(), cell()]],
    [["time (s)", "pv", "time (s)", "op"], (row) => [stamp(row), cell(), stamp(row + 1), cell()]],
    [
      ["Tag", "Timestamp", "Value", "Quality"],
      (row) => [`T${row % 2}`, stamp(row), cell(), random.pick(["Good", "0"])],
    ],
    [[], () => [cell(), cell()]],
  ]);
  const separator = random.pick([",", ";", "\t", "|"]);
  return [header, ...several(random, 1, 14, line)]
    .map((cells) => cells.join(separator))
    .join(random.pick(["\n", "\r\n"]));
}
