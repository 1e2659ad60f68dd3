import { shortNumber } from "../numerics/number-text.ts";
import type { Reading } from "./describe.ts";
import type { EquationsModel, NamedFormula, NamedValue } from "./dynamics.ts";
import { equationDynamics } from "./equation-dynamics.ts";
import { type Definition, type EquationText, pointingAtLines, readEquations, within } from "./equation-text.ts";
import { mistake } from "./expression-tokens.ts";
import { compileTokens } from "./formula.ts";

/** Reads differential or difference equations as people type them. A refusal names the line and the place in it. */
export function parseEquations(text: string): EquationsModel {
  const read = readEquations(text);
  return pointingAtLines(text, () => workOut(read));
}

function workOut({ names, states, outputs, values }: EquationText): EquationsModel {
  const atStart = names.map(() => 0);
  function evaluate(definition: Definition): number {
    const value = within(definition, () => compileTokens(definition.tokens))(atStart);
    if (Number.isFinite(value)) return value;
    const causes = "look for a division by 0 or the root of a negative number, and set starting values with x(0) = …";
    return mistake(definition.position, `this gives no number at the start; ${causes}`);
  }
  const constants = new Set<string>();
  for (const definition of values) {
    const { name, role, tokens } = definition;
    atStart[names.indexOf(name)] = evaluate(definition);
    const isFixed = tokens.every(({ kind, value }) => kind !== "variable" || constants.has(names[value]));
    if (isFixed && (role === "quantity" || role === "output")) constants.add(name);
  }
  for (const state of states) evaluate(state);

  const valued = (name: string): NamedValue => ({ name, value: atStart[names.indexOf(name)] });
  const typed = ({ name, formula }: Definition): NamedFormula => ({
    name,
    formula: formula.trim().replace(/\s+/g, " "),
  });
  const declared = (role: string): NamedValue[] =>
    names.filter((name) => values.some((value) => value.name === name && value.role === role)).map(valued);
  const isDiscrete = states[0].role === "next";
  const dt = isDiscrete && constants.has("dt") ? values.find(({ name }) => name === "dt") : undefined;
  if (dt && valued("dt").value <= 0) mistake(dt.position, "dt is the sample time, and must be above 0");
  return {
    kind: "equations",
    isDiscrete,
    period: dt ? valued("dt").value : null,
    states: states.map((state) => ({ ...valued(state.name), ...typed(state) })),
    parameters: declared("parameter"),
    inputs: declared("input"),
    constants: [...constants].map(valued),
    quantities: values
      .filter(({ name, role }) => (role === "quantity" || role === "output") && !constants.has(name))
      .map(typed),
    outputs: outputs.map(typed),
  };
}

/** What was understood, for people to check. */
export function readBackEquations(model: EquationsModel): Reading {
  const { isDiscrete, period, states, outputs } = model;
  const { outputRest } = equationDynamics(model);
  const listed = (label: string, items: readonly NamedValue[]): string =>
    `${label}: ${items.map(({ name, value }) => `${name} = ${shortNumber(value, 6)}`).join(", ") || "none"}`;
  const formulas = [
    ...model.quantities.map(({ name, formula }) => `${name} = ${formula}`),
    ...states.map(({ name, formula }) => `${isDiscrete ? `${name}[k+1]` : `d${name}/dt`} = ${formula}`),
  ];
  const readings = outputs.map(({ name }, i) => ({ name, value: outputRest[i] }));
  const sentences = [
    ...(isDiscrete ? [period === null ? "One step each period." : `One step every ${period} s.`] : []),
    listed("States at the start", states),
    listed("Inputs at the start", model.inputs),
    listed("Outputs at the start", readings),
    listed("Parameters", model.parameters),
    listed("Constants", model.constants),
  ];
  return { formula: formulas.join("\n"), description: sentences.join("\n") };
}
