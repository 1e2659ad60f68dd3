import {
  assessInputResetting,
  designInputResetting,
  type Paths,
  settles,
  slowerTimes,
  verdictOn,
  worstMs,
} from "../../lib/control/input-resetting-design.ts";
import type { InputResettingGains } from "../../lib/control/input-resetting-law.ts";
import type { IrcSettings, Review } from "./declaration.ts";

export function judge(paths: Paths | undefined, gains: InputResettingGains): Pick<Review, "verdict" | "ms"> {
  if (!paths || !settles(paths.slow) || !settles(paths.fast)) return { verdict: "unchecked", ms: null };
  const robustness = assessInputResetting(paths, gains);
  return { verdict: verdictOn(robustness), ms: robustness.stable ? worstMs(robustness) : null };
}

/** The gains that the settings stand for, and how they do on the models. Only gains set by hand may lack models. */
export function review(settings: IrcSettings, paths: Paths | undefined): Review {
  const design = paths && settings.tuning === "models" ? designInputResetting(paths, settings) : undefined;
  const { kp1, ti1, kp2, ti2 } = design ?? settings;
  const gains = { kp1, ti1, kp2, ti2 };
  return { ...gains, ...judge(paths, gains), times: design && { tauC1: design.tauC1, tauC2: design.tauC2 } };
}

/** For a worker, since the search for a slower tuning takes many frequency sweeps. */
export function reviewWithAdvice(settings: IrcSettings, paths: Paths): Review {
  const found = review(settings, paths);
  return found.times && found.verdict !== "sound" ? { ...found, slower: slowerTimes(paths, found.times) } : found;
}
