import type { NodeAPI } from "node-red";
import type { CascadeLaw } from "../../lib/control/cascade-law.ts";
import type { Controller } from "../../lib/control/controller.ts";
import { registerController } from "../shared/controller/controller-node.ts";
import { faultOf, type Remark } from "../shared/controller/explain.ts";
import { addPreviewRoute } from "../shared/preview/route.ts";
import { declaration, INNER } from "./declaration.ts";
import { buildLaw, frameOf } from "./setup.ts";

const RESTRAINT_WORDS = { spMinInner: "spInner at min", spMaxInner: "spInner at max" };

function remark({ law, measurements: [outer] }: Controller): Remark | undefined {
  if (outer.settings.role === "idle") return { text: "inner only", fill: "blue" };
  if (outer.condition !== "good") return { text: `inner: ${faultOf(outer, "pv") ?? "no pv"}`, fill: "red" };
  const { restraint } = law as CascadeLaw;
  return restraint === null || restraint === "inner" ? undefined : { text: RESTRAINT_WORDS[restraint], fill: "yellow" };
}

export default function (RED: NodeAPI): void {
  registerController(RED, declaration, (loop) => ({
    channels: { controlled: ["", INNER], outputs: [""] },
    frame: frameOf,
    law: buildLaw,
    remark,
    finish(scan, controller) {
      const law = controller.law as CascadeLaw;
      scan.set(loop.key("cascade"), loop.settings.cascade);
      if (scan.details) scan.details.outer = { limit: law.restraint, terms: law.outerTerms() };
    },
  }));
  addPreviewRoute(RED, "cascade", require.resolve("./preview-job.js"));
}
