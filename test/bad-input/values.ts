import { duration, mutated, number, type Random, ramp, several } from "./texts.ts";

const LONG_TEXT = "9".repeat(200_000);
const LONG_LIST = Array.from({ length: 3000 }).fill(1);
const WIDE = Object.fromEntries(Array.from({ length: 300 }, (_, index) => [`key${index}`, index]));

function fail(): never {
  throw new Error("This getter throws");
}

export const withThrowingGetter = (object: object, key: string) =>
  Object.defineProperty(object, key, { get: fail, enumerable: true, configurable: true });

/** Each makes a fresh value, since nodes add to what they are given. */
export const WRONG_VALUES: Record<string, () => unknown> = {
  undefined: () => undefined,
  null: () => null,
  NaN: () => Number.NaN,
  Infinity: () => Number.POSITIVE_INFINITY,
  "-Infinity": () => Number.NEGATIVE_INFINITY,
  "1e308": () => 1e308,
  "-1e308": () => -1e308,
  "1e29": () => 1e29,
  large: () => 2e6,
  small: () => 1e-5,
  denormal: () => 5e-324,
  negative: () => -1,
  true: () => true,
  word: () => "__proto__",
  "long text": () => LONG_TEXT,
  BigInt: () => 10n ** 30n,
  symbol: () => Symbol("wrong"),
  function: () => fail,
  buffer: () => Buffer.from([255, 0, 123]),
  "invalid date": () => new Date(Number.NaN),
  "long list": () => [...LONG_LIST],
  "wide object": () => ({ ...WIDE }),
  "no prototype": () => Object.create(null),
  circular() {
    const circle = { axes: [] };
    return Object.assign(circle, { sp: circle, ff: circle, pv: circle });
  },
  "throwing getters": () => ["pv", "sp", "ff", "op", "id", "to"].reduce(withThrowingGetter, {}),
  "__proto__ key": () => JSON.parse('{"__proto__": {"polluted": 1}, "constructor": {"prototype": {"polluted": 1}}}'),
  frozen: () => Object.freeze({}),
};

/** A value for a declared field: mostly of the right kind. */
export function valueFor(random: Random, { control }, name = "") {
  if (random.chance(0.1))
    return random.pick(Object.entries(WRONG_VALUES).filter(([kind]) => !/getter/.test(kind)))[1]();
  if (control.kind === "flag") return random.pick([true, false, "on", 0]);
  if (control.kind === "choice") return random.pick(Object.keys(control.options));
  if (control.kind === "table") {
    const cells = () => Object.entries(control.columns).map(([key, column]) => [key, valueFor(random, column, key)]);
    return several(random, 0, 3, () => Object.fromEntries(cells().filter(() => random.chance(0.8))));
  }
  if (name === "ramp") return mutated(random, ramp(random));
  if (name === "soak" || name === "wait") return mutated(random, duration(random));
  return random.chance(0.7) ? Number(number(random)) * random.pick([1, 1, 1, -1]) : number(random);
}

/** The names that a command to this kind of node may hold, with their fields. */
export function commandFields({ fields, actions = {} }): [string, unknown][] {
  const columns = Object.values(fields).flatMap(({ control }) =>
    control.isPerChannel ? Object.entries(control.columns) : [],
  );
  const settings = [...Object.entries(fields), ...columns, ...columns.map(([name, field]) => [`${name}1`, field])];
  return [...Object.entries(actions), ...settings.filter(([, field]) => field.commandable)];
}

export function commandFor(random: Random, fields: [string, unknown][]) {
  const entries = several(random, 1, 2, () => {
    const [name, field] = random.pick([...fields, ["revert", { control: { kind: "flag" } }]]);
    return [random.chance(0.1) ? mutated(random, name) : name, valueFor(random, field, name)];
  });
  return Object.fromEntries(entries);
}

/** The path of a number that is not finite, if there is one. What `given` holds at the same path is passed over. */
export function nonFinite(value, given?, path = "", seen = new Set()): string | undefined {
  if (typeof value === "number")
    return Number.isFinite(value) || Object.is(value, given) ? undefined : `${path} = ${value}`;
  if (typeof value !== "object" || value === null || seen.has(value)) return undefined;
  seen.add(value);
  for (const key of Object.keys(value)) {
    const found = nonFinite(own(value, key), own(given, key), `${path}.${key}`, seen);
    if (found) return found;
  }
  return undefined;
}

const own = (object, key: string) => (object ? Object.getOwnPropertyDescriptor(object, key)?.value : undefined);
