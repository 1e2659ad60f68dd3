import type { MadePlan, MpcLaw } from "../../lib/control/mpc/law.ts";
import type { Limit } from "../../lib/control/mpc/planner.ts";
import { channelNames } from "../../lib/model/channels.ts";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import type { Remark } from "../shared/controller/explain.ts";
import type { Plain } from "../shared/plain.ts";
import { channelSuffix } from "../shared/settings/channel-table.ts";
import type { Tuning } from "./build.ts";
import type { MpcSettings } from "./declaration.ts";

type Law = MpcLaw<Tuning>;

/** Noise takes a measurement that rides its limit a little past it. Only this share of its acceptable error is news. */
const NOTABLE_EXCESS = 0.1;
const LATE_SCANS = 5;
const SETTINGS = { op: ["opMin", "opMax"], rate: ["opRate", "opRate"], pv: ["pvLow", "pvHigh"] };

function pastLimit({ plan, tuning }: Law): number[] {
  const excess = plan?.excess ?? [];
  return [...excess.keys()].filter((i) => excess[i] > NOTABLE_EXCESS * tuning.outputs[i].acceptableError);
}

/** The first measurement that is near a limit which holds the plan back. */
function atLimit({ plan, tuning }: Law): number | undefined {
  return plan?.active.find(({ kind, channel, side }) => {
    if (kind !== "pv") return false;
    const limit = tuning.outputs[channel][side > 0 ? "high" : "low"] ?? 0;
    return Math.abs(plan.path[channel] - limit) <= tuning.outputs[channel].acceptableError;
  })?.channel;
}

export function remarkOn(law: Law): Remark | undefined {
  const [first] = pastLimit(law);
  if (first !== undefined) return { text: `pv${channelSuffix(first, law.plant.outputs)} past limit`, fill: "yellow" };
  if (law.lateScans >= LATE_SCANS) return { text: "scans too slow", fill: "yellow" };
  const riding = atLimit(law);
  if (riding !== undefined) return { text: `pv${channelSuffix(riding, law.plant.outputs)} at limit`, fill: "green" };
  const { terminalSet = "reached" } = law.plan ?? {};
  return terminalSet === "reached" ? undefined : { text: "no terminal set", fill: "yellow" };
}

/** What the user should change, each under a name by which it is said only once. */
export function adviceOn(law: Law): [string, string][] {
  const advice: [string, string][] = [];
  for (const i of pastLimit(law)) {
    const needed = law.plan?.neededWeights[i] ?? 0;
    if (needed <= law.tuning.outputs[i].softLinear) continue;
    const suffix = channelSuffix(i, law.plant.outputs);
    const remedy = `A limitWeight${suffix} above ${shortNumber(needed, 3)} would have kept it`;
    advice.push([`limit${suffix}`, `The plan lets pv${suffix} pass a limit that could be kept. ${remedy}`]);
  }
  if (law.lateScans >= LATE_SCANS) {
    const remedy = "Set the period to the time between scans";
    advice.push(["late", `Scans come less often than the period of ${shortNumber(law.tuning.period)} s. ${remedy}`]);
  }
  if (law.misfit) advice.push(["misfit", `There is no design for the scans' period: ${law.misfit.message}`]);
  return advice;
}

/** Names the cells of the tables that are filled in, but whose part in the cost a typed matrix has taken. */
export function overruledWarnings({ measurements, actuators, matrixQ, matrixR }: MpcSettings): string[] {
  const filled = (rows: readonly Plain[], columns: string[]): string[] =>
    rows.flatMap((row, index) =>
      columns
        .filter((name) => row[name] !== null && !row.limitsOnly)
        .map((name) => name + channelSuffix(index, rows.length)),
    );
  return Object.entries({
    matrixQ: matrixQ ? filled(measurements, ["acceptableError", "errorWeight"]) : [],
    matrixR: matrixR ? filled(actuators, ["acceptableMove", "moveWeight"]) : [],
  }).flatMap(([matrix, cells]) =>
    cells.length > 0 ? `The cost takes its weights from ${matrix}, and not from ${cells.join(" or ")}.` : [],
  );
}

/** Each setting that the plan runs into, with the seconds from the plan's start at which it first and last does. */
function activeLimits(active: readonly Limit[], { plant, tuning }: Law): Plain[] {
  const spans = new Map<string, { limit: string; from: number; to: number }>();
  for (const { kind, channel, side, step } of active) {
    const limit =
      SETTINGS[kind][Number(side > 0)] + channelSuffix(channel, kind === "pv" ? plant.outputs : plant.inputs);
    const time = step * tuning.period;
    const { from, to } = spans.get(limit) ?? { from: time, to: time };
    spans.set(limit, { limit, from: Math.min(from, time), to: Math.max(to, time) });
  }
  return [...spans.values()].sort((first, second) => first.from - second.from);
}

function paths({ path, moves, op }: MadePlan, { plant, tuning }: Law): Plain {
  const prediction: Plain = { period: tuning.period };
  for (const [i, name] of channelNames("pv", plant.outputs).entries()) {
    const values: number[] = [];
    for (let at = i; at < path.length; at += plant.outputs) values.push(path[at]);
    prediction[name] = values;
  }
  for (const [j, name] of channelNames("op", plant.inputs).entries()) {
    let value = op[j];
    prediction[name] = moves.map((row) => {
      value += row[j];
      return value;
    });
  }
  return prediction;
}

/** New objects on every call, since a message's next node may change them. */
export function detailsOf(law: Law): Plain {
  const { plan, plant } = law;
  if (!plan) return { prediction: null, activeLimits: [], excess: {}, iterations: 0 };
  const excess = channelNames("pv", plant.outputs).map((name, i) => [name, plan.excess[i]] as const);
  return {
    prediction: paths(plan, law),
    activeLimits: activeLimits(plan.active, law),
    excess: Object.fromEntries(excess.filter(([, amount], i) => amount > 1e-9 * law.tuning.outputs[i].acceptableError)),
    iterations: plan.iterations,
    ...(plan.terminalSet && { terminalSet: plan.terminalSet }),
  };
}
