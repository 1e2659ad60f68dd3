import { gradeMove, rankMoves } from "../../../lib/feedforward/inversion/robust.ts";
import type { Adapter } from "../adapter.ts";

export const adapter: Adapter = {
  run({ gain, transitionTime, gains, transitionTimes, limits: { uPeak = Infinity, ...limits } = {}, ...problem }) {
    const grade = gains
      ? rankMoves(problem, gains, transitionTimes, { ...limits, inputMin: -uPeak, inputMax: uPeak })[0]
      : gradeMove(problem, gain, transitionTime);
    const peak = Math.max(grade.inputMax, -grade.inputMin);
    return { ...grade, transitionTime: grade.moveTime, tStart: grade.start, uPeak: peak };
  },
  tolerance: (stated, key) => ({ absolute: stated[key] ?? 0 }),
};
