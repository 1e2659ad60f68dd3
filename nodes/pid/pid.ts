import type { NodeAPI } from "node-red";
import type { Controller } from "../../lib/control/controller.ts";
import { ScheduledLaw } from "../../lib/control/pid-schedule.ts";
import { orNull } from "../../lib/control/reading.ts";
import { registerController } from "../shared/controller/controller-node.ts";
import type { Scan } from "../shared/loop/scan.ts";
import { addPreviewRoute } from "../shared/preview/route.ts";
import { declaration } from "./declaration.ts";
import { lawFor } from "./law.ts";
import { OutputStage } from "./output-stage.ts";

export default function (RED: NodeAPI): void {
  registerController(RED, declaration, (loop) => {
    const { scheduleOn, scheduleSignal, split, relay } = loop.settings;
    const extras = scheduleOn === "signal" ? [scheduleSignal] : [];
    const stage = split !== "none" || relay ? new OutputStage(loop) : undefined;
    const finish = (scan: Scan, { law, outputs }: Controller): void => {
      if (law instanceof ScheduledLaw && scan.details) scan.details.schedule = { at: orNull(law.at), ...law.gains };
      stage?.write(scan, outputs[0]);
    };
    return {
      channels: { controlled: [""], outputs: [""], extras },
      frame: (settings) => ({ controlled: [settings], outputs: [settings], extras: extras.length }),
      law: lawFor,
      answers: stage?.signals,
      finish: stage || scheduleOn !== "none" ? finish : undefined,
    };
  });
  const job = require.resolve("./preview-job.js");
  addPreviewRoute(RED, "pid", job);
  addPreviewRoute(RED, "pid", job, { action: "suggest" });
}
