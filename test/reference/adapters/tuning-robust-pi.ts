import { checkTransferFunction } from "../../../lib/model/transfer-function.ts";
import { checkOnFamily, placePiPoles, stabilityBoundary } from "../../../lib/tuning/robust-pi.ts";
import { tuneRobustPi } from "../../../lib/tuning/robust-pi-search.ts";
import type { Adapter } from "../adapter.ts";

const OPERATIONS = {
  boundary({ plant, omega }) {
    const points = omega.map((frequency) => stabilityBoundary(checkTransferFunction(plant), frequency));
    return { kp: points.map(({ kp }) => kp), ki: points.map(({ ki }) => ki) };
  },
  check: ({ family, controller }) => checkOnFamily(family, { ...controller, tf: controller.tf || null }),
  place: ({ plant, zeta, omega0 }) => placePiPoles(plant, zeta, omega0),
  tune: ({ family, msMax }) => tuneRobustPi(family, msMax),
};

export const adapter: Adapter = {
  run: (input) => OPERATIONS[input.op](input),
  tolerance(stated: Record<string, unknown>, key) {
    const { rel, abs } = (stated[key] ?? stated) as Record<string, number>;
    return { relative: rel, absolute: abs };
  },
};
