/** The name in a setting that is `${NAME}` or `$(NAME)`. A dialog holds it as typed; Node-RED fills it in on a deploy. */
export function variableIn(value: unknown): string | undefined {
  const match = typeof value === "string" ? /^\$(?:\{(\w+)\}|\((\w+)\))$/.exec(value) : null;
  return match?.[1] ?? match?.[2];
}

export function isEnvironmentVariable(value: unknown): boolean {
  return variableIn(value) !== undefined;
}

/** Whether a setting is a variable, or has one in a cell: Node-RED fills those in too. */
export function holdsVariable(value: unknown): boolean {
  return typeof value === "object" && value !== null
    ? Object.values(value).some(holdsVariable)
    : isEnvironmentVariable(value);
}
