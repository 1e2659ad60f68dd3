/** A job that lasts until the test opens the gate. */
export function waitForRelease(gate: Int32Array) {
  return Atomics.wait(gate, 0, 0);
}
