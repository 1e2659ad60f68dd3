import type { Matrix } from "ml-matrix";
import { fadingTime, isFragile, isPeriodLong } from "../../lib/control/lq/appraisal.ts";
import type { LqDesign } from "../../lib/control/lq/design.ts";
import { integratedOf, type LqProblem } from "../../lib/control/lq/problem.ts";
import { covariancesOf, doublingTime, weightsOf } from "../../lib/control/lq/weights.ts";
import { channelNames } from "../../lib/model/channels.ts";
import { short } from "../shared/preview/words.ts";
import type { Review } from "./declaration.ts";

const MAX_SHOWN_ENTRIES = 40;

const listed = (values: readonly number[]): string => values.map(short).join(", ");

function matrixText(rows: number[][]): string {
  return rows.flat().length > MAX_SHOWN_ENTRIES
    ? `${rows.length} by ${rows[0].length}`
    : `[${rows.map(listed).join("; ")}]`;
}

function weightText(matrix?: Matrix): string {
  if (!matrix) return "not used";
  const isDiagonal = matrix.to2DArray().every((row, i) => row.every((entry, j) => i === j || entry === 0));
  return `auto: ${matrixText(isDiagonal ? [matrix.diag()] : matrix.to2DArray())}`;
}

function summaryOf(problem: LqProblem, design: LqDesign): string {
  const { period, advisedPeriod, growth, gamma, leastGamma = 0, fastStates = [] } = design;
  return [
    growth > 0 && `Left alone, an error doubles in ${short(doublingTime(design))} s.`,
    `A period of ${short(advisedPeriod)} s or less is advised.`,
    `With a move every ${short(period)} s, the slowest motion fades to 2 % in ${short(fadingTime(design))} s.`,
    gamma !== undefined && `γ is ${short(gamma)}; the least is ${short(leastGamma)}.`,
    fastStates.length > 0 &&
      `Very fast states: ${fastStates.flatMap((i) => problem.plant.stateNames[i] ?? []).join(", ")}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

function warningOf(problem: LqProblem, design: LqDesign): string {
  const { actuators, period } = problem;
  const names = channelNames("op", actuators.length);
  const vital = design.vitalInputs.map((j) => names[j]).join(", ");
  return [
    period && isPeriodLong(design) && "The period is long for what you ask: errors will be larger.",
    isFragile(problem, design) && "The dead time is long for an unstable plant: the loop will be fragile.",
    vital && `Needed in auto: ${vital}. Otherwise the other outputs are held, since they would be unstable.`,
  ]
    .filter(Boolean)
    .join(" ");
}

function assumptionsOf(problem: LqProblem, { noises, upsets, integralTimes, filter }: LqDesign): string {
  const lasting = integratedOf(problem).map((i) => integralTimes[i]);
  return [
    `States: ${problem.plant.stateNames.join(", ")}.`,
    filter && `Noise: ${listed(noises)}.`,
    (filter || problem.worstCase) && `Upset: ${listed(upsets)}.`,
    lasting.length > 0 && `An error may last: ${listed(lasting)} s.`,
  ]
    .filter(Boolean)
    .join(" ");
}

export function blendNote(isProved: boolean): string {
  const fast = isProved
    ? "It is also proved stable however fast the operating point moves."
    : "No proof was found for fast changes, so the operating point should move more slowly than the loop.";
  return `The blend is stable at every steady operating point. ${fast} The plant and the figures here are the main model's.`;
}

export function review(problem: LqProblem, design: LqDesign): Review {
  const { q, r, qi } = weightsOf({ ...problem, effort: 1 }, design);
  const { v } = covariancesOf(problem, design, design.sampled.pushes);
  const gains = Object.entries({ Kx: design.Kx, Ki: design.Ki, M: design.filter?.M ?? [] });
  return {
    summary: summaryOf(problem, design),
    warning: warningOf(problem, design),
    assumptions: assumptionsOf(problem, design),
    gains: gains.flatMap(([name, rows]) => (rows[0]?.length ? `${name} = ${matrixText(rows)}` : [])).join("\n"),
    placeholders: {
      ...(design.gamma !== undefined && { gamma: `auto: ${short(design.gamma)}` }),
      stateSignals: problem.plant.stateNames.join(", "),
      matrixQ: weightText(q),
      matrixR: weightText(r),
      matrixQi: weightText(qi),
      matrixV: weightText(v),
    },
  };
}
