import { Matrix } from "ml-matrix";
import { solveDiscreteRiccati } from "../../numerics/discrete-riccati.ts";
import { shortNumber } from "../../numerics/number-text.ts";
import { Refusal } from "../../refusal.ts";
import type { LinearPlant } from "./plant.ts";
import { type Derived, doublingTime } from "./weights.ts";

/** How far a scan period may lie from a whole number of the steps of difference equations. */
const STEP_MISMATCH = 0.1;

/** What `solve` gives, or undefined where its Riccati equation has no stabilising solution. */
export function ifSolvable<Solution>(solve: () => Solution): Solution | undefined {
  try {
    return solve();
  } catch (error) {
    if (error instanceof Refusal && error.code === "no-stabilising-solution") return undefined;
    throw error;
  }
}

/** With every state weighted, the Riccati equation fails only if no gain at all makes x⁺ = Ax + Bu stable. */
export function isStabilisable(a: Matrix, b: Matrix): boolean {
  const [q, r] = [a.rows, b.columns].map((size) => Matrix.eye(size).to2DArray());
  return ifSolvable(() => solveDiscreteRiccati(a.to2DArray(), b.to2DArray(), q, r)) !== undefined;
}

export function refuseUnstabilisable(period: number): never {
  const cause = `no actuator that moves every ${shortNumber(period, 3)} s reaches one of its modes that do not die away`;
  throw new Refusal("not-stabilisable", `the model is not stabilisable: ${cause}`, { field: "model" });
}

export function refuseUndetectable(cure: string): never {
  const cause = "no measurement shows one of its modes that do not die away";
  throw new Refusal("not-detectable", `the model is not detectable: ${cause}. ${cure}`, { field: "model" });
}

export function refuseUnstableWorstCase({ delays }: LinearPlant, period: number): never {
  const cause = delays.some((delay) => delay !== delays[0])
    ? "with dead times that differ this much. Accept smaller moves"
    : `when it acts every ${shortNumber(period, 3)} s. Shorten the period, raise gamma or its margin`;
  const message = `the H-infinity gain is unstable ${cause}, or choose the LQ design`;
  throw new Refusal("unstable-design", message, { field: "design" });
}

export function requireUsablePeriod({ step }: LinearPlant, derived: Derived, scanPeriod: number, period: number): void {
  const refuse = (cause: string): never => {
    throw new Refusal("bad-period", `a period of ${shortNumber(Math.max(scanPeriod, period), 3)} s ${cause}`, {
      field: "period",
    });
  };
  if (step !== null && scanPeriod > step) {
    const steps = scanPeriod / step;
    if (Math.abs(steps / Math.round(steps) - 1) > STEP_MISMATCH) refuse(`is no multiple of the model's ${step} s`);
  }
  if (derived.growth * period > 1 && period !== step) {
    const doubling = `an error doubles in ${shortNumber(doublingTime(derived), 3)} s`;
    refuse(`is too long for a plant in which ${doubling}. About ${derived.advisedPeriod} s is advised`);
  }
}
