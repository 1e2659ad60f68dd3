import { Refusal } from "../../lib/refusal.ts";
import type { Actions } from "./declaration.ts";

/** What a command gives for each of these targets. Refuses any other, which would otherwise be lost. */
export function targetsIn(actions: Partial<Actions>, names: readonly string[] = ["target"]): (number | null)[] {
  const given = new Map(Object.entries(actions).filter(([name]) => name.startsWith("target")));
  const stray = [...given.keys()].find((name) => !names.includes(name));
  if (stray) throw new Refusal("invalid-value", `${stray} is not one of ${names.join(", ")}`, { field: stray });
  return names.map((name) => (given.get(name) as number | undefined) ?? null);
}
