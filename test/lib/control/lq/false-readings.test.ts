import { test } from "node:test";
import { clamp } from "../../../../lib/numerics/clamp.ts";
import { assertNear } from "../../../support/assert.ts";
import { advance, controllerFor, plantOf, problemFor } from "./loop.ts";

const PERIOD = 0.05;
/** The samples on which a value is false, and those on which the loop is in manual. */
const SPELLS = {
  "once in auto": [[20, 21], []],
  "for a while in auto": [[20, 60], []],
  "on the first scan": [[0, 1], []],
  "at the end of manual": [
    [20, 30],
    [10, 30],
  ],
  "from manual into auto": [
    [20, 35],
    [10, 30],
  ],
  "from auto into manual": [
    [5, 20],
    [10, 30],
  ],
};

for (const signal of ["pv", "sp"]) {
  test(`a loop, stable or not, recovers by itself from a false ${signal} that nothing marks as bad`, () => {
    for (const [name, spells] of Object.entries(SPELLS)) {
      for (const [rate, value] of [1, -1].flatMap((rate) => [32767, -1e8].map((value) => [rate, value]))) {
        const plant = plantOf([[rate]], [[1]], [[1]]);
        const { controller, step } = controllerFor(problemFor(plant, "exact"), PERIOD, [0], [{ opMin: -5, opMax: 5 }]);
        let x = [0];
        for (let k = 0; k < 900; k++) {
          const [isFalse, isManual] = spells.map(([from, to]) => k >= from && k < to);
          controller.outputs[0].setMode(isManual ? "manual" : "auto");
          controller.setpoints[0].sp.put(isFalse && signal === "sp" ? value : 0.5);
          const [op] = step([isFalse && signal === "pv" ? value : x[0]]);
          // End stops catch the plant where the actuator can still lift it.
          x = [clamp(advance(plant, x, [op + 0.3], PERIOD, 1)[0], -2, 2)];
        }
        assertNear(x[0], 0.5, 1e-3, `${value} ${name}, pole at ${rate}`);
      }
    }
  });
}
