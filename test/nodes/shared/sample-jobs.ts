import { getPriority } from "node:os";
import { threadId } from "node:worker_threads";
import { Refusal } from "../../../lib/refusal.ts";

export function sum(terms: number[], progress) {
  progress(0.5);
  return { sum: terms.reduce((a, b) => a + b), threadId };
}

export function refuse() {
  throw new Refusal("no-room", "no room", { field: "target" });
}

export function spin(_input, progress) {
  for (progress(0); ; );
}

export function quit() {
  process.exit(1);
}

export function answerWhenOpen({ answer, gate, breaks }) {
  Atomics.add(gate, 1, 1);
  Atomics.wait(gate, 0, 0);
  if (breaks) throw new Error("the factors are broken");
  return answer;
}

export function preview(question) {
  if (question.options.spin) for (;;);
  return { question, priority: getPriority() };
}
