import { SCAN_SECTION } from "../loop/declaration.ts";
import { flagField, numberField } from "../settings/fields.ts";

/** The setting that every shaping node has. */
export const periodField = numberField({
  label: "Own period",
  unit: "s",
  default: 0.1,
  min: 0.005,
  max: 3600,
  hint: "How often it sends when it is given bare targets. Scans bring their own time.",
  section: SCAN_SECTION,
});

export const shaperActions = {
  target: numberField({ label: "Target", default: "" }),
  reset: flagField({ label: "Start again from the measurement", default: false }),
};
