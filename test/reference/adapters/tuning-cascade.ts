import { designCascade, tableRule } from "../../../lib/tuning/cascade.ts";
import { fitCascadeModels } from "../../../lib/tuning/cascade-models.ts";
import type { Adapter } from "../adapter.ts";

// The file's records are changes from rest already, so the noise on their first sample is no offset.
const fromRest = (samples: number[]) => [0, ...samples.slice(1)];

function fit({ sampleTime, stepSize, y2, y1 }) {
  const time = y2.map((_, i) => i * sampleTime);
  return fitCascadeModels({ time, pvInner: fromRest(y2), pv: fromRest(y1), stepTime: 0, opChange: stepSize });
}

export const adapter: Adapter = {
  run(input) {
    if (input.loop) return { controller: tableRule(input.model, input.rule, input.loop) };
    const models = input.y2 ? fit(input) : input;
    return { innerModel: models.inner, ...designCascade(models, input.rule, input.band) };
  },
  tolerance: (stated, key) => (key in stated ? { absolute: stated[key] } : { relative: stated.relative }),
};
