import { quote, Refusal } from "../../lib/refusal.ts";
import type { RecipeStep } from "../../lib/trajectory/recipe.ts";
import { isStop, type RouteRules, type Waypoint } from "../../lib/trajectory/route.ts";
import { parseDuration, parseRamp } from "../../lib/trajectory/time-text.ts";
import { channelsField } from "../model/list-fields.ts";
import { isPlain, type Plain } from "../shared/plain.ts";
import {
  type Field,
  isBlank,
  numberField,
  optionalNumberField,
  type Presentation,
  tableField,
  textField,
  type ValuesOf,
} from "../shared/settings/fields.ts";

export const MAX_AXES = 6;
const MAX_STEPS = 200;
/** Waypoints times axes. It bounds the time that one plan takes. */
const MAX_POINTS = 200;

export function usedBy(...methods: string[]): (settings: Plain) => boolean {
  return ({ method }) => methods.includes(String(method));
}

function durationColumn(spec: Presentation): Field<number> {
  return { ...textField(spec), parse: (raw, name) => (isBlank(raw) ? 0 : parseDuration(raw, name)) };
}

function listColumn(spec: Presentation): Field<(number | null)[]> {
  const field = channelsField(spec);
  return { ...field, control: { kind: "text", lines: 1 }, parse: (raw, name) => [field.parse(raw, name)].flat() };
}

/** A table that may come in a command, where a misspelt key would otherwise be passed over. */
function strictRows<Row>(table: Field<Row[]>, expand = (row: unknown): unknown => row): Field<Row[]> {
  const keys = table.control.kind === "table" ? Object.keys(table.control.columns) : [];
  return {
    ...table,
    parse(raw, name) {
      if (!Array.isArray(raw) || raw.length > Math.max(MAX_STEPS, MAX_POINTS)) return table.parse(raw, name);
      const rows = raw.map(expand);
      for (const [index, row] of rows.entries()) {
        const stray = isPlain(row) ? Object.keys(row).find((key) => !keys.includes(key)) : undefined;
        if (stray !== undefined) refuseRow(name, index, `it has ${quote(stray)}, but may hold only ${keys.join(", ")}`);
      }
      return table.parse(rows, name);
    },
  };
}

const rampColumn: Field<RecipeStep["ramp"]> = {
  ...textField({ label: "Ramp", placeholder: "at once", hint: "A rate such as 2/min, or a time such as 45 min." }),
  parse: (raw, name) => (isBlank(raw) ? {} : parseRamp(raw, name)),
};

export const recipeField = strictRows(
  tableField({
    label: "Steps",
    columns: {
      to: numberField({ label: "Go to", default: "" }),
      ramp: rampColumn,
      soak: durationColumn({ label: "Then soak", placeholder: "none" }),
    },
    maxRows: MAX_STEPS,
    hint: "A ramp is a rate (2/min, 120/h) or a time (45 min). A soak is a time (1 h 30 min).",
    when: usedBy("recipe"),
    commandable: true,
  }),
);

export const waypointsField = strictRows(
  tableField({
    label: "Waypoints",
    columns: {
      position: listColumn({ label: "Position" }),
      speed: listColumn({ label: "Speed", placeholder: "stop" }),
      acceleration: listColumn({ label: "Acceleration", placeholder: "0" }),
      wait: durationColumn({ label: "Wait", placeholder: "none" }),
    },
    maxRows: MAX_POINTS,
    hint: "One value for each axis, as in 4; 1.5. Give a speed to pass without stopping, or a wait such as 5 s.",
    when: usedBy("waypoints"),
    commandable: true,
  }),
  (row) => (isPlain(row) ? row : { position: isBlank(row) ? [null, null] : row }),
);

const axisLimit = { above: 0, placeholder: "as above" };

export const axisLimitsField = strictRows(
  tableField({
    label: "Own limits",
    columns: {
      axis: numberField({ label: "Axis", default: "", integer: true, min: 1, max: MAX_AXES }),
      speedMax: optionalNumberField({ ...axisLimit, label: "Speed" }),
      accelerationMax: optionalNumberField({ ...axisLimit, label: "Acceleration" }),
      jerkMax: optionalNumberField({ ...axisLimit, label: "Jerk" }),
    },
    maxRows: MAX_AXES,
    section: "Limits of each axis",
    when: usedBy("waypoints"),
    commandable: true,
  }),
);

type RouteSettings = ValuesOf<{ waypoints: typeof waypointsField; axisLimits: typeof axisLimitsField }> &
  Record<"axes" | "speedMax" | "accelerationMax" | "jerkMax", number> & { smoothness: string };

const LIMITS = ["speedMax", "accelerationMax", "jerkMax"] as const;

function refuseRow(field: string, index: number, problem: string): never {
  throw new Refusal("invalid-value", `${field} row ${index + 1}: ${problem}`, { field });
}

export function routeRules(settings: RouteSettings): RouteRules {
  for (const [index, { axis }] of settings.axisLimits.entries()) {
    if (axis > settings.axes) refuseRow("axisLimits", index, `axis is ${axis}, but must be at most ${settings.axes}`);
    if (settings.axisLimits.findIndex((row) => row.axis === axis) < index)
      refuseRow("axisLimits", index, `axis ${axis} has a row already`);
  }
  const limits = Array.from({ length: settings.axes }, (_, index) => {
    const own = settings.axisLimits.find(({ axis }) => axis === index + 1);
    return LIMITS.map((name) => own?.[name] ?? settings[name]);
  });
  return { blendOrder: Number(settings.smoothness) - 2, limits };
}

export function routeOf(settings: RouteSettings): Waypoint[] {
  const { waypoints, axes } = settings;
  const { limits } = routeRules(settings);
  const most = Math.floor(MAX_POINTS / axes);
  if (waypoints.length > most) refuseRow("waypoints", most, `with ${axes} axes there may be at most ${most} rows`);
  return waypoints.map((row, index) => {
    const refuse = (problem: string): never => refuseRow("waypoints", index, problem);
    const each = `must have one value for each axis, and axes is ${axes}`;
    if (row.position.length !== axes || row.position.includes(null)) refuse(`position ${each}`);
    for (const [k, name] of (["speed", "acceleration"] as const).entries()) {
      if (row[name].some(Boolean) && row[name].length !== axes) refuse(`${name} ${each}`);
      for (const [axis, value] of row[name].entries()) {
        if (value && Math.abs(value) > limits[axis][k])
          refuse(`${name} is ${value}, but its limit is ${limits[axis][k]}`);
      }
    }
    const points = row.position.map((position, axis) => [
      position ?? 0,
      row.speed[axis] ?? 0,
      row.acceleration[axis] ?? 0,
    ]);
    const waypoint = { points, wait: row.wait };
    if (!isStop(waypoint) && (row.wait > 0 || index === waypoints.length - 1))
      refuse(`it ${row.wait > 0 ? "has a wait" : "is the last"}, so its speed and acceleration must be blank`);
    return waypoint;
  });
}
