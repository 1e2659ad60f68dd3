import type { Plain } from "../../../shared/plain.ts";

/** This method's share of the node's declaration. */
export const minimumTime = {
  option: {},
  fields: {},
  signals: {},
  actions: {},
  check(_settings: Plain): void {},
};
