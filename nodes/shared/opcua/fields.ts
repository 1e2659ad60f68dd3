import { Refusal, refuseValue } from "../../../lib/refusal.ts";
import { isReservedKey } from "../plain.ts";
import { configField, type Field, optionalNumberField, textField } from "../settings/fields.ts";
import { NODE_ID_RULE, parseNodeId } from "./address.ts";

export const MAX_TAGS = 5000;
const MAX_NAME_LENGTH = 256;
/** OPC UA Part 3 allows an identifier 4096 characters, and a namespace URI may precede it. */
const MAX_NODE_ID_LENGTH = 5200;

/** A text field that `tidy` brings into one spelling, or refuses by giving undefined. Blank stays blank. */
export function spelledField(
  spec: Parameters<typeof textField>[0],
  tidy: (text: string) => string | undefined,
  rule: string,
): Field<string> {
  const field = textField(spec);
  return {
    ...field,
    parse(raw, name) {
      const text = field.parse(raw, name);
      return text && (tidy(text) ?? refuseValue(name, text, rule));
    },
  };
}

export const connectionField = configField({ label: "Connection", type: "loopwright-opcua" });

/** The columns that the tag tables of the read and write nodes have in common. */
export const tagColumns = {
  loop: textField({ label: "Loop", placeholder: "optional", maxLength: MAX_NAME_LENGTH }),
  signal: spelledField(
    { label: "Signal", required: true, maxLength: MAX_NAME_LENGTH },
    (text) => (isReservedKey(text) ? undefined : text),
    "be another name",
  ),
  nodeId: spelledField(
    { label: "Node id", placeholder: "ns=3;s=…", required: true, maxLength: MAX_NODE_ID_LENGTH },
    parseNodeId,
    NODE_ID_RULE,
  ),
};

export const indexColumn = optionalNumberField({
  label: "Array index",
  hint: "The first element is 0, whatever the PLC calls it",
  integer: true,
  min: 0,
  max: 2 ** 31 - 1,
  advanced: true,
});

export function refuseTags(problem: string): never {
  throw new Refusal("invalid-value", `tags ${problem}`, { field: "tags" });
}

/** The rows of each loop, in the table's order. Rows with no loop are under "". */
export function byLoop<Row extends { loop: string }>(rows: readonly Row[]): Map<string, Row[]> {
  const loops = new Map<string, Row[]>();
  for (const row of rows) {
    const known = loops.get(row.loop);
    if (known) known.push(row);
    else loops.set(row.loop, [row]);
  }
  return loops;
}
