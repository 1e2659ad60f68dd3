import { optionalNumberField } from "../../../shared/settings/fields.ts";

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
};
