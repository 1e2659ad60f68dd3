import { CascadeLaw } from "../../lib/control/cascade-law.ts";
import type { ControlledSettings, ControllerSettings } from "../../lib/control/controller.ts";
import { type CascadeNodeSettings, innerLoop } from "./declaration.ts";

function outerLoop(settings: CascadeNodeSettings): ControlledSettings {
  if (!settings.cascade) return { ...settings, role: "idle" };
  return settings.onOuterFault === "inner" ? { ...settings, role: "optional" } : settings;
}

export function frameOf(settings: CascadeNodeSettings): ControllerSettings {
  return { controlled: [outerLoop(settings), innerLoop(settings)], outputs: [settings] };
}

export function buildLaw(settings: CascadeNodeSettings): CascadeLaw {
  const { kp, ti, td, spWeight, kpInner, tiInner, tdInner } = settings;
  return new CascadeLaw({
    ...settings,
    outer: { kp, ti, td, spWeight },
    inner: { kp: kpInner, ti: tiInner, td: tdInner },
  });
}
