/** A disturbance as the feedforward sees it. Plain data. */
export interface DisturbanceReading {
  condition: "waiting" | "good" | "bad" | "missing";
  /** The latest good reading, or null when the next one is to count as no change. */
  last: number | null;
  /** Seconds since then. */
  age: number;
  /** The change since the feedforward was last at rest. */
  change: number;
  /** What changed during a short dropout and has yet to be let in. */
  owed: number;
}

export function freshReading(): DisturbanceReading {
  return { condition: "waiting", last: null, age: 0, change: 0, owed: 0 };
}

/**
 * Takes a scan's value: null if bad, undefined if absent. Either leaves `change` where it is, and so does the first
 * good value after a bad one. What changed meanwhile fades in if the dropout was within `timeout`. After a longer
 * one it is left out, since feedback has been dealing with it.
 */
export function takeReading(
  reading: DisturbanceReading,
  value: number | null | undefined,
  dt: number,
  timeout: number,
): void {
  const released = -reading.owed * Math.expm1(-dt / timeout);
  reading.owed -= released;
  reading.change += released;
  reading.age += dt;
  if (reading.age > timeout) reading.last = null;
  if (value === undefined) {
    if (reading.age > timeout && reading.condition !== "bad") reading.condition = "missing";
  } else if (value === null) {
    reading.condition = "bad";
  } else {
    const difference = value - (reading.last ?? value);
    if (reading.condition === "good") reading.change += difference;
    else reading.owed += difference;
    reading.condition = "good";
    reading.last = value;
    reading.age = 0;
  }
}
