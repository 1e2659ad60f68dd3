import { MAX_CHANNELS } from "../../../../lib/model/channels.ts";
import type { Plain } from "../../../shared/plain.ts";
import { optionalNumberField } from "../../../shared/settings/fields.ts";

const NUMBERED = {
  sp: "the setpoint of output",
  target: "where to end up, for output",
  pv: "the measurement of output",
  ff: "the feedforward for input",
  applied: "the read-back of input",
};

/** This method's share of the node's declaration. */
export const stream = {
  option: { stream: "follow a stream of setpoints, a little late" },
  fields: {
    smoothing: optionalNumberField({
      label: "Smoothing",
      unit: "s",
      above: 0,
      max: 1e7,
      placeholder: "half the slowest lag",
      hint: "The time over which a step is spread. Longer is gentler on the actuator, and adds delay.",
      when: ({ method }) => method === "stream",
      commandable: true,
    }),
  },
  signals: Object.fromEntries(
    Array.from({ length: MAX_CHANNELS }, (_, i) => i + 1).flatMap((number) =>
      Object.entries(NUMBERED).map(([signal, meaning]) => [`${signal}${number}`, `${meaning} ${number}`]),
    ),
  ),
  actions: {},
  check(_settings: Plain): void {},
};
