import { MAX_CHANNELS, requireAtMost } from "./channels.ts";

export const MAX_EQUATIONS_LENGTH = 10_000;
export const MAX_NAMES = 200;
export const MAX_SUBSTEPS = 1024;
const MAX_STATES = 30;
const MAX_PARAMETERS = 20;

type Lists = Record<"states" | "parameters" | "inputs" | "outputs", readonly unknown[]>;

export function requireModestSize({ states, parameters, inputs, outputs }: Lists): void {
  requireAtMost("equations", states.length, MAX_STATES, "state");
  requireAtMost("equations", parameters.length, MAX_PARAMETERS, "parameter");
  requireAtMost("equations", inputs.length, MAX_CHANNELS, "input");
  requireAtMost("equations", outputs.length, MAX_CHANNELS, "output");
}
