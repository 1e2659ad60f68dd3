import type { Actuator } from "../../lib/feedforward/actuator.ts";
import type { Settings } from "./declaration.ts";

export function actuatorOf({ opMin, opMax, reserve, opRate, moveTimeMin }: Settings): Actuator {
  return { opMin, opMax, reserve: reserve / 100, opRate: opRate ?? undefined, moveTimeMin: moveTimeMin ?? 0 };
}
