/** Routine saves of all nodes together are spaced out, so that a large flow cannot flood the disk or the CPU. */
const ROUTINE_SPACING_MS = 10;

type Write = () => Promise<void>;

const waiting = new Set<Write>();
let isDraining = false;

function drain(): void {
  const [write] = waiting;
  isDraining = write !== undefined;
  if (!isDraining) return;
  waiting.delete(write);
  void write().then(() => setTimeout(drain, ROUTINE_SPACING_MS).unref());
}

/** Runs `write`, which must not reject, in its turn. One that is waiting already keeps its place. */
export function queueWrite(write: Write): void {
  waiting.add(write);
  if (!isDraining) drain();
}

export function dropWrite(write: Write): void {
  waiting.delete(write);
}
