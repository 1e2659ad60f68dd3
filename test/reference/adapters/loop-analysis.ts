import type { Adapter } from "../adapter.ts";
import { gradedPid, toleranceByKey } from "./parts/graded-pid.ts";

export const adapter: Adapter = { run: ({ plant, pid }) => gradedPid(plant, pid), tolerance: toleranceByKey };
