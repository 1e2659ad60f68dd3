import { Refusal } from "../../../lib/refusal.ts";
import { type Plain, toError } from "../plain.ts";
import { type Field, type Fields, parsedOr, textField, type ValuesOf } from "./fields.ts";

export const TYPE_PREFIX = "loopwright-";

export interface Credential {
  type: "text" | "password";
  label: string;
  section?: string;
}

/** All that the runtime, the dialog and the docs need to know about a node type. It is bundled into the editor. */
export interface Declaration<F extends Fields = Fields> {
  /** The type without its prefix. It names the node's folder, icon and palette entry. */
  name: string;
  /** The label of each port. A config node has none. */
  ports?: {
    input?: string;
    outputs: string[];
    /** The outputs that settings ask for instead, if any. It takes them unchecked, so that a slip costs no wires. */
    namedOutputs?(raw: Plain): string[] | undefined;
  };
  fields: F;
  credentials?: Record<string, Credential>;
  /** Rules between fields. Throws a Refusal whose `field` says where to show it. */
  check?(settings: ValuesOf<F>): void;
  /** What an unnamed node shows in the flow, or in a list of config nodes. */
  caption?(settings: ValuesOf<F>): string;
}

export type SettingsOf<D> = D extends { fields: infer F extends Fields } ? ValuesOf<F> : never;

/** Completes a declaration with the `name` setting that every node has. */
export function declareNode<F extends Fields>(declaration: Declaration<F>): Declaration<F & { name: Field<string> }> {
  return { ...declaration, fields: { name: textField({ label: "Name", placeholder: "Name" }), ...declaration.fields } };
}

function asProblem(thrown: unknown, field?: string): Refusal {
  if (!(thrown instanceof Refusal)) return new Refusal("invalid-value", toError(thrown).message, { field });
  return new Refusal(thrown.code, thrown.message, { field: field ?? thrown.field, position: thrown.position });
}

/** Checks every setting. A missing property takes its default; so does a faulty one, beside its problem. */
export function inspectSettings<F extends Fields>(
  declaration: Declaration<F>,
  raw: Plain,
): { settings: ValuesOf<F>; problems: Refusal[] } {
  const entries: [string, unknown][] = [];
  const faults: [Field, Refusal][] = [];
  for (const [name, field] of Object.entries(declaration.fields)) {
    try {
      entries.push([name, field.parse(raw[name] === undefined ? field.default : raw[name], name)]);
    } catch (error) {
      entries.push([name, parsedOr(field, field.default)]);
      faults.push([field, asProblem(error, name)]);
    }
  }
  const settings = Object.fromEntries(entries) as ValuesOf<F>;
  const problems = faults.filter(([field]) => field.when?.(settings) ?? true).map(([, problem]) => problem);
  if (problems.length === 0) {
    try {
      declaration.check?.(settings);
    } catch (error) {
      problems.push(asProblem(error));
    }
  }
  return { settings, problems };
}

/** The checked settings, or a Refusal that lists what is wrong with them. */
export function readSettings<F extends Fields>(declaration: Declaration<F>, raw: Plain): ValuesOf<F> {
  const { settings, problems } = inspectSettings(declaration, raw);
  if (problems.length === 0) return settings;
  throw new Refusal(problems[0].code, problems.map((problem) => problem.message).join("; "), problems[0]);
}
