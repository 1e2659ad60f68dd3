import type { NodeAPI } from "node-red";
import type { MpcLaw } from "../../lib/control/mpc/law.ts";
import { channelNames } from "../../lib/model/channels.ts";
import { channelsOf } from "../../lib/model/views.ts";
import { anyModelFromDialog, lookupAnyModel } from "../model/lookup.ts";
import { type ControllerKind, registerController } from "../shared/controller/controller-node.ts";
import { addChannelRoute, tabledChannels } from "../shared/controller/multivariable.ts";
import { runJob } from "../shared/jobs/run-job.ts";
import type { Loop } from "../shared/loop/loop-node.ts";
import { isPlain } from "../shared/plain.ts";
import { addRoute } from "../shared/runtime/routes.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import type { Tuning } from "./build.ts";
import { declaration, type MpcSettings } from "./declaration.ts";
import { adviceOn, detailsOf, remarkOn } from "./report.ts";

const REVIEW_SECONDS = 30;

/** The mathematics loads with the first node or dialog that needs it, which keeps Node-RED's start short. */
function load(): typeof import("./build.ts") & typeof import("./jobs.ts") {
  return { ...require("./build.js"), ...require("./jobs.js") };
}

function describe(RED: NodeAPI, loop: Loop<MpcSettings, unknown>): ControllerKind<MpcSettings> {
  const { modelsOf, buildLaw, solve, startLimits } = load();
  const models = modelsOf(loop.settings, (field, id) => lookupAnyModel(RED, id, field));
  const { inputs, outputs } = channelsOf(models.models[0].model);
  const extras = channelNames(
    "disturbance",
    models.disturbanceModel ? channelsOf(models.disturbanceModel).inputs.length : 0,
  );
  if (loop.settings.scheduleOn === "signal") extras.push("schedule");
  const counts = { measurements: outputs.length, actuators: inputs.length, extras, previews: true };
  const said = new Set<string>();
  return {
    ...tabledChannels(loop, counts, ({ limitsOnly }) => limitsOnly),
    law: (settings) =>
      buildLaw(settings, models, {
        scanPeriod: () => loop.clock.period,
        handsOver: settings.solveIn === "worker" ? "all" : "large",
        startLimits: () => startLimits(settings),
      }),
    solver: { module: require.resolve("./jobs.js"), job: solve },
    remark: ({ law }) => remarkOn(law as MpcLaw<Tuning>),
    finish(scan, controller) {
      const law = controller.law as MpcLaw<Tuning>;
      scan.details = { ...scan.details, ...detailsOf(law) };
      for (const [name, advice] of adviceOn(law)) {
        if (!said.has(name)) loop.host.node.warn(advice);
        said.add(name);
      }
    },
  };
}

export default function (RED: NodeAPI): void {
  registerController(RED, declaration, (loop) => describe(RED, loop));
  addChannelRoute(RED, "mpc");
  addRoute(RED, "mpc", "review", (body) => {
    const { modelsOf, review } = load();
    const settings = readSettings(declaration, isPlain(body.settings) ? body.settings : {});
    const models = modelsOf(settings, (field) => anyModelFromDialog(RED, body[field], field));
    return runJob(require.resolve("./jobs.js"), review, { settings, models }, { timeLimit: REVIEW_SECONDS });
  });
}
