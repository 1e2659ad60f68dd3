import type { Structure } from "../../lib/identification/structures.ts";
import { recordFields } from "../shared/records/fields.ts";
import { choiceField, optionalNumberField, textField } from "../shared/settings/fields.ts";

export const STRUCTURE_OPTIONS: Record<Structure | "auto", string> = {
  auto: "the simplest that fits",
  "first-order": "one lag",
  "second-order": "two lags, or oscillating",
  "inverse-response": "starts the wrong way",
  "second-order-lead": "two lags and a lead",
  integrating: "ramps, like a level",
  "integrating-lag": "ramps, with a lag",
  "integrating-inverse-response": "ramps, and starts the wrong way",
};
const section = "Part of the file";

/** How a file is read and fitted. None of it is saved with the node. */
export const fitFields = {
  opColumn: textField({ label: "Actuator, op" }),
  pvColumn: textField({ label: "Measurement, pv" }),
  structure: choiceField({ label: "Response", options: STRUCTURE_OPTIONS, default: "auto" }),
  fitFrom: optionalNumberField({ section, label: "From", unit: "s", placeholder: "the first row" }),
  fitTo: optionalNumberField({ section, label: "To", unit: "s", placeholder: "the last row" }),
  opBefore: optionalNumberField({ section, label: "Earlier op", placeholder: "as in the first row" }),
  ...recordFields,
};
