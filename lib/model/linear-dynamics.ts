import { prepareExpm1 } from "../numerics/matrix-exponential.ts";
import { requirePositive } from "../refusal.ts";
import { channelNames } from "./channels.ts";
import type { Dynamics, Step } from "./dynamics.ts";
import type { PlantModel } from "./plant-model.ts";
import { asStateSpace, channelsOf } from "./views.ts";

/** out = offsets + matrix·[x; u − rests], for a matrix stored by rows with `n` columns for x. */
function affine(matrix: Float64Array, n: number, rests: readonly number[], offsets: readonly number[]): Step {
  const width = n + rests.length;
  const point = new Float64Array(width);
  return (z, u, out, jacobian) => {
    for (let j = 0; j < width; j++) point[j] = j < n ? z[j] : u[j - n] - rests[j - n];
    for (let i = 0; i < offsets.length; i++) {
      let sum = 0;
      for (let j = 0; j < width; j++) sum += matrix[i * width + j] * point[j];
      out[i] = offsets[i] + sum;
      if (jacobian) for (let j = 0; j < n; j++) jacobian[i * n + j] = matrix[i * width + j];
    }
  };
}

export function linearDynamics(model: PlantModel): Dynamics {
  const { a, b, c, d, sources, delays } = asStateSpace(model);
  const { inputs, outputs } = channelsOf(model);
  const n = a.length;
  const rests = sources.map((source) => inputs[source].rest);
  const outputRest = outputs.map(({ rest }) => rest);
  const zeros = a.map(() => 0);
  return {
    states: a.map((_, i) => `x${i + 1}`),
    parameters: [],
    inputs: channelNames("op", inputs.length),
    outputs: channelNames("pv", outputs.length),
    start: (model.kind === "state-space" ? model.start : null) ?? zeros,
    isDiscrete: false,
    isLinear: true,
    period: null,
    sources,
    delays,
    inputRest: inputs.map(({ rest }) => rest),
    outputRest,
    output: affine(Float64Array.from(c.flatMap((row, i) => [...row, ...d[i]])), n, rests, outputRest),
    stepper(dt) {
      requirePositive("period", dt);
      const width = n + rests.length;
      const held = rests.map(() => Array.from({ length: width }, () => 0));
      const transition = new Float64Array(width * width);
      prepareExpm1([...a.map((row, i) => [...row, ...b[i]]), ...held])(dt, transition);
      for (let i = 0; i < n; i++) transition[i * width + i] += 1;
      return affine(transition, n, rests, zeros);
    },
  };
}
