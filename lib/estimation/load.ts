import { channelNames } from "../model/channels.ts";
import type { Dynamics, Step } from "../model/dynamics.ts";

/** Gives a linear model a parameter for each of its first `count` inputs: an unknown load that adds to that input. */
export function withLoads(linear: Dynamics, count: number): Dynamics {
  const { states, sources, inputRest } = linear;
  const n = states.length;
  const width = n + count;

  function loaded(step: Step, rows: number): Step {
    const origin = new Float64Array(n);
    const inputs = new Float64Array(sources.length);
    const byStates = new Float64Array(rows * n);
    const responseTo = (load: number): Float64Array => {
      const response = new Float64Array(rows);
      for (const [k, source] of sources.entries()) inputs[k] = inputRest[source] + (source === load ? 1 : 0);
      step(origin, inputs, response, byStates);
      return response;
    };
    // The model is linear, so a difference is its exact slope everywhere.
    const rest = responseTo(-1);
    const responses = Array.from({ length: count }, (_, load) => responseTo(load));
    const slopes = Float64Array.from({ length: rows * width }, (_, at) => {
      const [i, j] = [Math.floor(at / width), at % width];
      return j < n ? byStates[i * n + j] : responses[j - n][i] - rest[i];
    });
    return (z, u, out, jacobian) => {
      for (let k = 0; k < inputs.length; k++) inputs[k] = u[k] + (sources[k] < count ? z[n + sources[k]] : 0);
      step(z, inputs, out);
      jacobian?.set(slopes);
    };
  }

  return {
    ...linear,
    parameters: channelNames("load", linear.inputs.length).slice(0, count),
    start: [...linear.start, ...Array.from({ length: count }, () => 0)],
    output: loaded(linear.output, linear.outputs.length),
    stepper: (dt) => loaded(linear.stepper(dt), n),
  };
}
