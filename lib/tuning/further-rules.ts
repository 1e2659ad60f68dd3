import type { TuningRule } from "./rule.ts";

export const FURTHER_RULES: readonly TuningRule[] = [];
