import { bridge } from "../../../lib/trajectory/bridge.ts";
import { restState, valueAt } from "../../../lib/trajectory/profile.ts";
import type { Adapter } from "../adapter.ts";
import { bridgeDurations, bridgePeak, bridgeRegimes, invertRegimeChange } from "./parts/regime-change.ts";

const factorial = (n) => (n < 2 ? 1 : n * factorial(n - 1));
const toPowers = ({ derivatives }) => derivatives.map((value, k) => value / factorial(k)).toReversed();
const toRegime = ({ poly, sines = [] }) => ({
  derivatives: poly.toReversed().map((value, k) => value * factorial(k)),
  sines,
});
const units = (order) => restState(0, order).map((_, l, zeros) => zeros.with(l, 1));

/** The last answer, since this file's tolerances are relative to the largest entry of each list. */
let answer = {};

export const adapter: Adapter = {
  refusalsAreFreelyWorded: true,
  run({ plant, before, after, k0, k1, tau: given, bounds, times = [] }) {
    if (!plant) {
      return {
        basisLeft: units(k0).map((start) => toPowers(bridge(start, restState(0, k1), 1))),
        basisRight: units(k1).map((end) => toPowers(bridge(restState(0, k0), end, 1))),
      };
    }
    const change = { before: toRegime(before), after: toRegime(after), orders: [k0, k1] as const };
    const limits = bounds?.map((bound) => bound ?? Infinity);
    const window = limits && bridgeDurations(change, limits);
    const tau = given ?? window.least;
    const { output, start, inputAt } = invertRegimeChange(plant, change, tau, 1 + Math.max(0, ...times.map(Math.abs)));
    const piece = bridgeRegimes(change, tau);
    answer = {
      tau,
      feasibleUpTo: window?.most,
      polynomial: toPowers(piece),
      peaks: restState(0, Math.max(k0, k1) + 1).map((_, order) => bridgePeak(piece, order)),
      y: times.map((time) => valueAt(output, time - start)),
      u: times.map(inputAt),
    };
    return answer;
  },
  tolerance(stated, key) {
    if ("absolute" in stated) return { absolute: stated.absolute };
    if (!Array.isArray(answer[key])) return { relative: stated.tauRelative };
    return { absolute: stated.relativeToLargestInArray * Math.max(...answer[key].map(Math.abs)) };
  },
};
