import { isEnvironmentVariable } from "./variables.ts";

/** What the editor holds in place of a stored password. */
export const STORED = "__PWRD__";

/** A credential as it was typed in a dialog. There is none where the dialog only refers to the deployed one. */
export function typedCredential(name: string, held: unknown): string | undefined {
  if (typeof held !== "string" || held === STORED || isEnvironmentVariable(held)) return undefined;
  return name === "user" ? held.trim() : held;
}
