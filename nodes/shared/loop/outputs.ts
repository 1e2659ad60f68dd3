// What the nodes that write to devices agree on. The dialogs check with this too, so it needs no Node.js.

/** Whether a signal says how far an actuator is to go: `op`, one of several, or one half of a split range. */
export function isOp(signal: string): boolean {
  return /^op(\d*|Low|High)$/.test(signal);
}

export function isRelay(signal: string): boolean {
  return /^relay(Low|High)?$/.test(signal);
}

export function isNumericOutput(signal: string): boolean {
  return isOp(signal) || /^spCommand\d*$/.test(signal);
}

export function isHeartbeat({ signal }: { signal: string }): boolean {
  return signal.toLowerCase() === "heartbeat";
}

/** The signals that a heartbeat vouches for: those that move something, or all where none has such a name. */
export function vouchedSignals(signals: readonly string[]): Set<string> {
  const outputs = signals.filter((signal) => isNumericOutput(signal) || isRelay(signal));
  return new Set(outputs.length > 0 ? outputs : signals);
}
