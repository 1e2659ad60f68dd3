import type { NodeAPI } from "node-red";
import { CascadeLaw } from "../../lib/control/cascade-law.ts";
import type { ControlledSettings, Controller } from "../../lib/control/controller.ts";
import { registerController } from "../shared/controller/controller-node.ts";
import { faultOf, type Remark } from "../shared/controller/explain.ts";
import { type CascadeNodeSettings, declaration, INNER, innerLoop } from "./declaration.ts";

const RESTRAINT_WORDS = { spMinInner: "spInner at min", spMaxInner: "spInner at max" };

function outerLoop(settings: CascadeNodeSettings): ControlledSettings {
  if (!settings.cascade) return { ...settings, role: "idle" };
  return settings.onOuterFault === "inner" ? { ...settings, role: "optional" } : settings;
}

function buildLaw(settings: CascadeNodeSettings): CascadeLaw {
  const { kp, ti, td, spWeight, kpInner, tiInner, tdInner } = settings;
  return new CascadeLaw({
    ...settings,
    outer: { kp, ti, td, spWeight },
    inner: { kp: kpInner, ti: tiInner, td: tdInner },
  });
}

function remark({ law, measurements: [outer] }: Controller): Remark | undefined {
  if (outer.settings.role === "idle") return { text: "inner only", fill: "blue" };
  if (outer.condition !== "good") return { text: `inner: ${faultOf(outer, "pv") ?? "no pv"}`, fill: "red" };
  const { restraint } = law as CascadeLaw;
  return restraint === null || restraint === "inner" ? undefined : { text: RESTRAINT_WORDS[restraint], fill: "yellow" };
}

export default function (RED: NodeAPI): void {
  registerController(RED, declaration, (loop) => ({
    channels: { controlled: ["", INNER], outputs: [""] },
    frame: (settings) => ({ controlled: [outerLoop(settings), innerLoop(settings)], outputs: [settings] }),
    law: buildLaw,
    remark,
    finish(scan, controller) {
      const law = controller.law as CascadeLaw;
      scan.set(loop.key("cascade"), loop.settings.cascade);
      if (scan.details) scan.details.outer = { limit: law.restraint, terms: law.outerTerms() };
    },
  }));
}
