import type { NodeAPI } from "node-red";
import { designPredictor } from "../../lib/control/predictor-design.ts";
import { PredictorLaw } from "../../lib/control/predictor-law.ts";
import { lookupModel } from "../model/lookup.ts";
import { registerController } from "../shared/controller/controller-node.ts";
import { addPreviewRoute } from "../shared/preview/route.ts";
import { declaration } from "./declaration.ts";

const RETUNE_TIME_LIMIT = 60;

export default function (RED: NodeAPI): void {
  registerController(RED, declaration, (loop) => {
    const { transfer } = lookupModel(RED, loop.settings.model);
    let reached = loop.clock.time;
    return {
      channels: { controlled: [""], outputs: [""] },
      frame: (settings) => ({ controlled: [settings], outputs: [settings] }),
      law: (settings) => new PredictorLaw(designPredictor(transfer, settings), () => loop.clock.period),
      finish(scan, { law, outputs }) {
        if (!(law instanceof PredictorLaw)) return;
        const { time } = loop.clock;
        if (time !== null && time !== reached) law.reach(time / 1000);
        reached = time;
        if (outputs[0].feedforward.isMoving) law.expectMove();
        if (scan.details && Number.isFinite(law.predicted)) scan.details.predicted = law.predicted;
      },
    };
  });
  addPreviewRoute(RED, "predictor", require.resolve("./preview-job.js"));
  addPreviewRoute(RED, "predictor", require.resolve("./preview-job.js"), {
    action: "retune",
    timeLimit: RETUNE_TIME_LIMIT,
  });
}
