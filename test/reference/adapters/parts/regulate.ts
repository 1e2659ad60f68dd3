import { designRegulator } from "../../../../lib/control/mpc/regulator.ts";

/** A case whose task is `regulate`: one plan from the state `x`. */
export async function regulate(input): Promise<Record<string, unknown>> {
  const { A, B, C, D = [] } = input.model;
  if (D.flat().some((entry: number) => entry !== 0))
    throw new Error("the regulator form limits C x, so D must be zero");
  const regulator = await designRegulator({
    ...input,
    A,
    B,
    C,
    period: input.discrete ? undefined : input.sampleTime,
  });
  const plan = regulator.plan(input.x);
  if (plan.status === "limit") throw new Error("the solver reached its limit on iterations");
  return { ...plan, feasible: plan.status === "solved" };
}
