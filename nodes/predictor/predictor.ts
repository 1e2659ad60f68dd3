import { join } from "node:path";
import type { NodeAPI } from "node-red";
import { designPredictor } from "../../lib/control/predictor-design.ts";
import { PredictorLaw } from "../../lib/control/predictor-law.ts";
import { lookupModel, modelFromDialog } from "../model/lookup.ts";
import { registerController } from "../shared/controller/controller-node.ts";
import { runJob } from "../shared/jobs/run-job.ts";
import { isPlain, type Plain } from "../shared/plain.ts";
import { addRoute } from "../shared/runtime/routes.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { type Question, retune, review } from "./advice.ts";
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

  const question = ({ model, settings }: Plain): Question => ({
    plant: modelFromDialog(RED, model).transfer,
    settings: readSettings(declaration, isPlain(settings) ? settings : {}),
  });
  addRoute(RED, "predictor", "review", (body) => review(question(body)));
  addRoute(RED, "predictor", "retune", (body) =>
    runJob(join(__dirname, "advice.js"), retune, question(body), { timeLimit: RETUNE_TIME_LIMIT }),
  );
}
