import type { NodeAPI } from "node-red";
import type { Controller } from "../../lib/control/controller.ts";
import type { Paths } from "../../lib/control/input-resetting-design.ts";
import { InputResettingLaw, SLOW } from "../../lib/control/input-resetting-law.ts";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import { Refusal } from "../../lib/refusal.ts";
import { withHold } from "../../lib/tuning/analysis.ts";
import { lookupModel } from "../model/lookup.ts";
import type { ControllerKind } from "../shared/controller/controller-node.ts";
import type { Remark } from "../shared/controller/explain.ts";
import type { Loop } from "../shared/loop/loop-node.ts";
import { frameOf, type IrcSettings } from "./declaration.ts";
import { judge, review } from "./review.ts";

/** The gains are checked again when the scan period has grown by this factor. */
const PERIOD_GROWTH = 1.2;

function remark({ law }: Controller, output: number): Remark | undefined {
  return output === SLOW && (law as InputResettingLaw).isSlowHeld ? { text: "waits for op2", fill: "blue" } : undefined;
}

/** Gains set by hand run without their models, which only serve to check them. */
function pathsOf(RED: NodeAPI, { settings, host }: Loop<IrcSettings, unknown>): Paths | undefined {
  const { model1, model2, tuning } = settings;
  if (!model1 || !model2) return undefined;
  try {
    return { slow: lookupModel(RED, model1, "model1").transfer, fast: lookupModel(RED, model2, "model2").transfer };
  } catch (error) {
    if (tuning !== "hand" || !(error instanceof Refusal)) throw error;
    host.node.warn(`The gains are not checked, since ${error.message}`);
    return undefined;
  }
}

export function startIrc(RED: NodeAPI, loop: Loop<IrcSettings, unknown>): ControllerKind<IrcSettings> {
  const paths = pathsOf(RED, loop);
  let checked = { gains: "", period: 0 };

  /** Warns of gains that do badly on the models at the present scan period, once for each tuning. */
  function check(gains: InputResettingLaw["gains"], period: number): void {
    const key = JSON.stringify(gains);
    if (!paths || (key === checked.gains && period <= checked.period * PERIOD_GROWTH)) return;
    checked = { gains: key, period };
    const { verdict, ms } = judge({ slow: withHold(paths.slow, period), fast: withHold(paths.fast, period) }, gains);
    if (verdict !== "fragile" && verdict !== "unstable") return;
    const when = period > 0 ? ` with a scan every ${shortNumber(period)} s` : "";
    const peak = ms === null ? "" : ` (Ms ${shortNumber(ms, 3)})`;
    loop.host.node.warn(`On its models the loop is ${verdict}${peak}${when}. Choose a slower tuning`);
  }

  let seen: { law?: unknown; period?: number } = {};
  return {
    channels: { controlled: [""], outputs: ["2", "1"] },
    frame: frameOf,
    law(settings) {
      const found = review(settings, paths);
      if (found.times && found.verdict === "unstable") {
        const { tauC1, tauC2 } = found.times;
        throw new Refusal(
          "unstable-design",
          `tauC1 of ${shortNumber(tauC1)} s with tauC2 of ${shortNumber(tauC2)} s makes the loop unstable. ` +
            "The node's dialog offers longer response times",
          { field: "tauC1" },
        );
      }
      return new InputResettingLaw(found, settings.opRest2);
    },
    remark,
    finish(scan, { law, outputs }) {
      const { op, settings } = outputs[SLOW];
      const period = loop.clock.period ?? 0;
      scan.set(loop.key("slowAtLimit"), op <= settings.opMin || op >= settings.opMax);
      if (law === seen.law && period === seen.period) return;
      seen = { law, period };
      check((law as InputResettingLaw).gains, period);
    },
  };
}
