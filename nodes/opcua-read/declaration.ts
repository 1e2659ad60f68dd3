import { quote } from "../../lib/refusal.ts";
import { byLoop, connectionField, indexColumn, MAX_TAGS, refuseTags, tagColumns } from "../shared/opcua/fields.ts";
import { scaleColumns, scaleOf } from "../shared/opcua/scale.ts";
import { isPlain, type Plain, toFlag } from "../shared/plain.ts";
import { declareNode } from "../shared/settings/declaration.ts";
import { choiceField, flagField, numberField, tableField } from "../shared/settings/fields.ts";

/** The loops in the order of their first rows, where each is to have an output. */
function namedOutputs({ outputPerLoop, tags }: Plain): string[] | undefined {
  if (toFlag(outputPerLoop) !== true || !Array.isArray(tags) || tags.length === 0) return undefined;
  const loops = tags.filter(isPlain).map(({ loop }) => (typeof loop === "number" ? String(loop) : loop));
  return [...new Set(loops.map((loop) => (typeof loop === "string" ? loop.trim() : "")))];
}

export const declaration = declareNode({
  name: "opcua-read",
  ports: { outputs: ["one scan per loop"], namedOutputs },
  fields: {
    connection: connectionField,
    period: numberField({ label: "Period", unit: "s", default: 1, min: 0.005, max: 86_400 }),
    tags: tableField({
      label: "Tags",
      hint: "Rows with the same loop make one scan. Usual signals: pv, applied, target, track, and spApplied for the setpoint of a PID in the PLC.",
      columns: { ...tagColumns, index: indexColumn, ...scaleColumns },
      minRows: 1,
      maxRows: MAX_TAGS,
    }),
    outputPerLoop: flagField({
      label: "One output for each loop",
      default: false,
      hint: "Wire each loop straight to its own controller. Point at an output to see its loop.",
    }),
    method: choiceField({
      label: "Method",
      options: { poll: "Poll: ask at every period", subscribe: "Subscribe: the server sends changes" },
      default: "poll",
      hint: "Polling gives the freshest values. Subscribing suits many tags that seldom change.",
      section: "Timing",
    }),
    lateAfter: numberField({
      label: "Late after",
      unit: "s",
      default: 0.5,
      above: 0,
      max: 60,
      hint: "Once an answer is this late, scans go on at the period with every value null.",
      section: "Timing",
    }),
  },
  check({ tags }) {
    for (const row of tags) scaleOf(row);
    for (const [loop, rows] of byLoop(tags)) {
      const seen = new Set<string>();
      for (const { signal } of rows) {
        if (signal === "time") refuseTags('cannot have a signal called "time", which is the time of the scan');
        if (seen.has(signal)) refuseTags(`has signal ${quote(signal)} twice${loop && ` in loop ${quote(loop)}`}`);
        seen.add(signal);
      }
    }
  },
});
