import type { Plain } from "../../../shared/plain.ts";

/** This method's share of the node's declaration. */
export const supervisory = {
  option: {},
  fields: {},
  signals: {},
  actions: {},
  check(_settings: Plain): void {},
};
