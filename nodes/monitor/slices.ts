import { performance } from "node:perf_hooks";
import { setImmediate as turn } from "node:timers/promises";

const SLICE_MS = 2;

/** Runs long work a little at a time, letting the event loop turn where it yields. */
export async function inSlices<Result>(work: Generator<unknown, Result>): Promise<Result> {
  for (;;) {
    const end = performance.now() + SLICE_MS;
    do {
      const step = work.next();
      if (step.done) return step.value;
    } while (performance.now() < end);
    await turn();
  }
}

export function* joined(pieces: Iterable<string>): Generator<void, string> {
  let text = "";
  for (const piece of pieces) {
    text += piece;
    yield;
  }
  return text;
}
