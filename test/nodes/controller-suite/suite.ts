import type { EmbeddedNodeRed } from "../../support/node-red.ts";
import { testProperties } from "./properties.ts";
import { testRestarts } from "./restarts.ts";
import type { Subject } from "./rig.ts";
import { testSituations } from "./situations.ts";
import { testWildReadings } from "./wild-readings.ts";

/** What every controller must do. A second tuning of a kind that is already tested may leave out the slow restarts. */
export function testController(red: EmbeddedNodeRed, subject: Subject, { restarts = true } = {}) {
  testSituations(red, subject);
  testWildReadings(red, subject);
  testProperties(red, subject);
  if (restarts) testRestarts(subject);
}
