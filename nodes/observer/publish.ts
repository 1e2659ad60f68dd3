import type { Estimate } from "../../lib/estimation/observer.ts";
import type { Doubt } from "../../lib/estimation/trust.ts";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import type { Scan } from "../shared/loop/scan.ts";
import type { Plain } from "../shared/plain.ts";
import type { Status } from "../shared/runtime/host.ts";
import type { Setup } from "./setup.ts";

function put(scan: Scan, key: string, value: number, doubt?: Doubt): void {
  if (key === "") return;
  if (doubt) scan.mark(key, doubt.reason);
  else scan.unmark(key);
  scan.set(key, doubt?.isUsable === false ? null : value);
}

/** Gives every estimate as null, and returns the status for that. */
export function withhold(scan: Scan, { variableKeys, outputKeys }: Setup, reason: string): Status {
  for (const key of [...variableKeys, ...outputKeys]) put(scan, key, 0, { reason, isUsable: false });
  scan.details = { outcome: reason, converged: false };
  return { fill: "yellow", shape: "ring", text: reason };
}

/** Adds the estimates to the scan, and returns the status for them. */
export function publish(
  scan: Scan,
  setup: Setup,
  estimate: Estimate,
  { whole, each }: { whole?: Doubt; each: (Doubt | undefined)[] },
): Status {
  const { values, outputs } = estimate;
  const worst = each.find((doubt) => doubt?.isUsable === false) ?? whole;
  for (const [i, key] of setup.variableKeys.entries()) put(scan, key, values[i], each[i]);
  for (const [i, key] of setup.outputKeys.entries()) {
    const isMeasured = estimate.misfit[i] !== null;
    put(scan, key, outputs[i], isMeasured ? whole : worst);
  }
  if (worst) return { fill: "yellow", shape: worst.isUsable ? "dot" : "ring", text: worst.reason };
  const last = values.length - 1;
  const text = `${setup.names[last]} ${shortNumber(values[last])}${each[last] ? " held" : ""}`;
  return { fill: "green", shape: "dot", text };
}

export function detailsOf({ names, sensors, tuning }: Setup, estimate: Estimate): Plain {
  const { outcome, iterations, cost, values, rank, excitation, deviations, misfit } = estimate;
  const finite = (value: number | null): number | null => (Number.isFinite(value) ? value : null);
  const byName = (list: number[]): Plain => Object.fromEntries(names.map((name, i) => [name, finite(list[i])]));
  const bounds = names.flatMap((name, i) =>
    values[i] <= tuning.lower[i] ? [[name, "min"]] : values[i] >= tuning.upper[i] ? [[name, "max"]] : [],
  );
  return {
    outcome,
    converged: outcome === "converged",
    iterations,
    cost: finite(cost),
    values: byName(values),
    activeBounds: Object.fromEntries(bounds),
    misfit: Object.fromEntries(sensors.map(({ key, output }) => [key, finite(misfit[output])])),
    ...(excitation && { rank, excitation: byName(excitation) }),
    ...(deviations && { deviation: byName(deviations) }),
  };
}
