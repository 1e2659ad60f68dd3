// These run in a worker.
export { adviseForRange, costOfMove } from "../../../lib/feedforward/sample-move.ts";
