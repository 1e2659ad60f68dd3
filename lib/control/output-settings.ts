import { clamp } from "../numerics/clamp.ts";
import { refuseValue } from "../refusal.ts";

export type Mode = "auto" | "manual" | "track";

export interface OutputSettings {
  opMin: number;
  opMax: number;
  /** Units per second. */
  opRate: number | null;
  /** Null for either of these is 0, or the limit nearest to it. */
  opSafe: number | null;
  opStart: number | null;
  startMode: "auto" | "manual";
  onFault: "hold" | "safe";
  /** Seconds for which a fault is held before the output goes to `opSafe`. */
  safeAfter: number;
  /** Null is 1 % of the span. */
  appliedBand: number | null;
  appliedLag: number | null;
  /** The time constant, in seconds, of the bias through which a law with no integral transfers. */
  transferTime: number;
  /** It only assists the other outputs, so its mode says nothing about whether the loop is under control. */
  isSecondary?: boolean;
}

/** `suffix` is the channel's number, as it ends the settings' names. */
export function checkOutputSettings(settings: OutputSettings, suffix = ""): void {
  const { opMin, opMax } = settings;
  if (!(opMax > opMin)) refuseValue(`opMax${suffix}`, opMax, `be above opMin${suffix}, which is ${opMin}`);
  if (settings.opSafe !== null) requireWithinLimits(`opSafe${suffix}`, settings.opSafe, settings);
  if (settings.opStart !== null) requireWithinLimits(`opStart${suffix}`, settings.opStart, settings);
}

export function requireWithinLimits(field: string, value: number, { opMin, opMax }: OutputSettings): void {
  if (value !== clamp(value, opMin, opMax))
    refuseValue(field, value, `lie within the output limits, ${opMin} to ${opMax}`);
}
