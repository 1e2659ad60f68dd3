import type { NodeAPI } from "node-red";
import type { MpcLaw } from "../../lib/control/mpc/law.ts";
import { channelNames } from "../../lib/model/channels.ts";
import { channelsOf } from "../../lib/model/views.ts";
import { lookupAnyModel } from "../model/lookup.ts";
import { type ControllerKind, registerController } from "../shared/controller/controller-node.ts";
import { addChannelRoute, tabledChannels } from "../shared/controller/multivariable.ts";
import type { Loop } from "../shared/loop/loop-node.ts";
import { addPreviewRoute } from "../shared/preview/route.ts";
import type { Tuning } from "./build.ts";
import { declaration, type MpcSettings } from "./declaration.ts";
import { adviceOn, detailsOf, overruledWarnings, remarkOn } from "./report.ts";

/** The mathematics loads with the first node that needs it, which keeps Node-RED's start short. */
function load(): typeof import("./build.ts") & typeof import("./jobs.ts") & typeof import("./terminal-sets.ts") {
  return { ...require("./build.js"), ...require("./jobs.js"), ...require("./terminal-sets.js") };
}

function describe(RED: NodeAPI, loop: Loop<MpcSettings, unknown>): ControllerKind<MpcSettings> {
  const { modelsOf, buildLaw, solve, startLimits, TerminalSets } = load();
  const models = modelsOf(loop.settings, (field, id) => lookupAnyModel(RED, id, field));
  const { inputs, outputs } = channelsOf(models.models[0].model);
  const extras = channelNames(
    "disturbance",
    models.disturbanceModel ? channelsOf(models.disturbanceModel).inputs.length : 0,
  );
  if (loop.settings.scheduleOn === "signal") extras.push("schedule");
  const counts = { measurements: outputs.length, actuators: inputs.length, extras, previews: true };
  const sets = new TerminalSets(loop.host);
  const said = new Set<string>();
  const warnOnce = (name: string, text: string): void => {
    if (!said.has(name)) loop.host.node.warn(text);
    said.add(name);
  };
  return {
    ...tabledChannels(loop, counts, ({ limitsOnly }) => limitsOnly),
    law(settings) {
      for (const warning of overruledWarnings(settings)) warnOnce(warning, warning);
      return buildLaw(settings, models, {
        scanPeriod: () => loop.clock.period,
        handsOver: settings.solveIn === "worker" ? "all" : "large",
        startLimits: () => startLimits(settings),
        findSet: (question) => sets.find(question),
      });
    },
    solver: { module: require.resolve("./jobs.js"), job: solve },
    remark: ({ law }) => remarkOn(law as MpcLaw<Tuning>),
    finish(scan, controller) {
      const law = controller.law as MpcLaw<Tuning>;
      scan.details = { ...scan.details, ...detailsOf(law) };
      for (const [name, advice] of adviceOn(law)) warnOnce(name, advice);
    },
  };
}

export default function (RED: NodeAPI): void {
  registerController(RED, declaration, (loop) => describe(RED, loop));
  addChannelRoute(RED, "mpc");
  addPreviewRoute(RED, "mpc", require.resolve("./preview-job.js"));
}
