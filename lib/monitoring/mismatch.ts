// Says whether a process's gain, lag or dead time has drifted from its model, from the setpoint moves of ordinary running.
import { checkTransferFunction, steadyGain, type TransferFunction } from "../model/transfer-function.ts";
import { Refusal } from "../refusal.ts";
import type { Finding, LoopFacts, LoopWindow } from "./finding.ts";
import { checkFacts } from "./loop-samples.ts";
import { type Change, changeOf, fitRatio, type Part, type RatioFit } from "./mismatch-fit.ts";
import { missedSquares, missedSquaresAfterLoad } from "./mismatch-load.ts";
import { findMoves, lagOf, type Move, type MoveRecord, recordOf } from "./mismatch-moves.ts";
import { checkSettlingModel } from "./mismatch-ratio.ts";
import { difference } from "./series.ts";
import { usableStretches, whyNoStretch } from "./timed-stretches.ts";
import { figure } from "./wording.ts";

export interface Drift extends Pick<RatioFit, "gainRatio" | "lagRatio" | "delayChange" | "errors"> {
  /** When the setpoint moved, on the window's clock. */
  readonly time: number;
  /** `unsure` where disturbances could have made or hidden the change, or two moves disagree. */
  readonly verdict: Record<Part, Change | "unsure">;
  /** The model with the parts that have drifted brought up to date. */
  readonly model: TransferFunction;
}

/** How a plant has drifted from its model. Plain data. */
export interface ModelCheck {
  /** `model-mismatch`, or nothing. */
  readonly findings: Finding[];
  /** From the latest move that could be judged. Where there is none, `reason` says why. */
  readonly drift: Drift | null;
  readonly reason: string | null;
}

interface Judged extends Omit<Drift, "model"> {
  /** The parts whose change is so plain that it needs no second move. */
  readonly plain: Part[];
}

const PARTS = ["gain", "lag", "delay"] as const;
/** Smaller changes do a tuning no harm: factors for gain and lag, and a share of the dead time. */
const WORTH_TELLING = { gain: 1.15, lag: 1.2, delay: 0.2 };
/** The standard errors that a change needs, seen twice and seen once. They come from few bands, so have heavy tails. */
const SURE = { twice: 3, once: 7 };
/** Seen once, a change must also leave this many times less unexplained than a load on the old model would. */
const BETTER_THAN_LOAD = 2;
const MAX_FITS = 3;
const MAX_BANDS = 48;

/** Says whether a model still describes the plant, from the setpoint moves in its ordinary running data. */
export function checkModel(window: LoopWindow, model: TransferFunction, facts: LoopFacts = {}): ModelCheck {
  const checked = checkTransferFunction(model);
  const limits = checkFacts(facts);
  const unjudged = (reason: string): ModelCheck => ({ findings: [], drift: null, reason });
  if (checked.den.at(-1) === 0) return unjudged("the model integrates, and only one that settles can be checked");
  const stretches = usableStretches(window);
  if (stretches.length === 0) return unjudged(whyNoStretch(window));
  const moves = stretches.flatMap((stretch) => findMoves(stretch, checked));
  if (moves.length === 0) return unjudged("the setpoint has not moved");
  try {
    checkSettlingModel(checked);
    const { judged, reasons } = judgeLatest(moves, checked, limits);
    if (judged.length === 0) return unjudged(reasons[0]);
    const drift = combine(judged[0], judged[1], checked);
    const confirmed =
      judged.length > 1 && PARTS.some((part) => hasDrifted(drift.verdict[part]) && hasDrifted(judged[1].verdict[part]));
    return { findings: findingsOf(drift, checked, confirmed), drift, reason: null };
  } catch (error) {
    if (error instanceof Refusal) return unjudged(error.message);
    throw error;
  }
}

/** The last two moves that can be judged, and why others cannot; the latest first. */
function judgeLatest(
  moves: Move[],
  model: TransferFunction,
  facts: LoopFacts,
): { judged: Judged[]; reasons: string[] } {
  const judged: Judged[] = [];
  const reasons: string[] = [];
  for (let k = moves.length - 1, fits = 0; k >= 0 && fits < MAX_FITS && judged.length < 2; k--) {
    const record = recordOf(moves[k], model, facts);
    if (typeof record === "string") {
      reasons.push(record);
      continue;
    }
    fits++;
    const { start, period } = moves[k].stretch;
    const maxDelayChange = Math.max(2 * model.delay, lagOf(model), 5 * period);
    const fit = fitRatio(record, model, { maxDelayChange, maxBands: MAX_BANDS });
    if (fit.status === "ok") judged.push(judge(fit, record, model, start + moves[k].first * period));
    else reasons.push("no change of gain, lag or dead time explains the response; suspect a disturbance or the valve");
  }
  return { judged, reasons };
}

function judge(fit: RatioFit, record: MoveRecord, model: TransferFunction, time: number): Judged {
  const { period, pv, predicted } = record;
  const { gainRatio, lagRatio, delayChange, errors } = fit;
  const verdictOn = (change: number, least: number, error: number): Change | "unsure" => {
    if (Math.abs(change) <= least) return 2 * error <= least ? "same" : "unsure";
    return Math.abs(change) > SURE.twice * error ? changeOf(change, least) : "unsure";
  };
  // Sampling and averaging shift a response by up to a period, and small lags that a model leaves out look like delay.
  const lag = lagOf(model);
  const leastDelay = Math.max(WORTH_TELLING.delay * model.delay, period, 0.03 * lag);
  const leastLag = Math.log(Math.max(WORTH_TELLING.lag, 1 + period / lag));
  const changes = { gain: Math.log(gainRatio), lag: Math.log(lagRatio), delay: delayChange };
  const verdict = {
    gain: verdictOn(changes.gain, Math.log(WORTH_TELLING.gain), errors.gain),
    lag: verdictOn(changes.lag, leastLag, errors.lag),
    delay: verdictOn(changes.delay, leastDelay, errors.delay),
  };
  const large = PARTS.filter((part) => hasDrifted(verdict[part]) && Math.abs(changes[part]) > SURE.once * errors[part]);
  const beatsLoad = (): boolean =>
    BETTER_THAN_LOAD * missedSquares(difference(pv, record.predict(changed(model, gainRatio, lagRatio, delayChange)))) <
    missedSquaresAfterLoad(difference(pv, predicted), model, period);
  return {
    time,
    gainRatio,
    lagRatio,
    delayChange,
    errors,
    verdict,
    plain: large.length > 0 && beatsLoad() ? large : [],
  };
}

function changed(
  { num, den, delay }: TransferFunction,
  gain: number,
  stretch: number,
  later: number,
): TransferFunction {
  const stretched = (p: readonly number[]): number[] => p.map((value, i) => value * stretch ** (p.length - 1 - i));
  return { num: stretched(num).map((value) => gain * value), den: stretched(den), delay: Math.max(0, delay + later) };
}

function hasDrifted(verdict: Change | "unsure"): boolean {
  return verdict === "higher" || verdict === "lower";
}

function combine({ plain, ...latest }: Judged, earlier: Judged | undefined, old: TransferFunction): Drift {
  const verdict = { ...latest.verdict };
  for (const part of PARTS) {
    const other = earlier?.verdict[part] ?? "unsure";
    const stands = other === verdict[part] || (other === "unsure" && plain.includes(part));
    if (hasDrifted(verdict[part]) && !stands) verdict[part] = "unsure";
  }
  const gain = hasDrifted(verdict.gain) ? latest.gainRatio : 1;
  const stretch = hasDrifted(verdict.lag) ? latest.lagRatio : 1;
  return { ...latest, verdict, model: changed(old, gain, stretch, hasDrifted(verdict.delay) ? latest.delayChange : 0) };
}

function findingsOf({ verdict, model }: Drift, old: TransferFunction, confirmed: boolean): Finding[] {
  const compare = (name: string, of: (which: TransferFunction) => number, unit: string): string =>
    `its ${name} is ${figure(of(model))}${unit} where the model has ${figure(of(old))}${unit}`;
  const words = {
    gain: compare("gain", steadyGain, ""),
    lag: compare(old.den.length > 2 ? "total lag" : "lag", lagOf, " s"),
    delay: compare("dead time", ({ delay }) => delay, " s"),
  };
  const drifted = PARTS.filter((part) => hasDrifted(verdict[part]));
  if (drifted.length === 0) return [];
  const causes = {
    gain: "another working point, a worn valve or a re-ranged transmitter",
    lag: "fouling, or another level or throughput",
    delay: "another flow rate, or a new filter or scan time",
  };
  const isBolder = verdict.gain === "higher" || verdict.lag === "lower" || verdict.delay === "higher";
  return [
    {
      kind: "model-mismatch",
      confidence: confirmed ? 0.9 : 0.6,
      evidence:
        `The process no longer answers as its model does: ${drifted.map((part) => words[part]).join("; ")}. ` +
        (confirmed ? "Two setpoint moves show it." : "One setpoint move shows it."),
      advice:
        `Look for ${drifted.map((part) => causes[part]).join("; and for ")}. If the change is there to stay, update ` +
        `the model and retune: settings made for the old one may now ${isBolder ? "make the loop swing" : "be slow"}.`,
    },
  ];
}
