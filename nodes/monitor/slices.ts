import { performance } from "node:perf_hooks";
import { setImmediate as turn } from "node:timers/promises";

const SLICE_MS = 2;
/** V8 never copies a string this long when it collects garbage. */
const BLOCK_CHARACTERS = 2 ** 17;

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

/** Pieces are joined as they come, since thousands of small strings that live on would stall the garbage collector. */
export function* joined(pieces: Iterable<string>): Generator<void, string> {
  let text = "";
  let block: string[] = [];
  let length = 0;
  for (const piece of pieces) {
    block.push(piece);
    length += piece.length;
    if (length >= BLOCK_CHARACTERS) [text, block, length] = [text + block.join(""), [], 0];
    yield;
  }
  return text + block.join("");
}
