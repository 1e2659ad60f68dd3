import { quote } from "../../lib/refusal.ts";
import { byLoop, connectionField, MOST_TAGS, refuseTags, tagColumns } from "../shared/opcua/fields.ts";
import { declareNode } from "../shared/settings/declaration.ts";
import { optionalNumberField, tableField } from "../shared/settings/fields.ts";

export function isHeartbeat({ signal }: { signal: string }): boolean {
  return signal.toLowerCase() === "heartbeat";
}

export const declaration = declareNode({
  name: "opcua-write",
  ports: { input: "scans", outputs: ["the same scans, once written"] },
  fields: {
    connection: connectionField,
    tags: tableField({
      label: "Tags",
      hint: "Give each loop a row with signal op, and one with signal heartbeat for the PLC to watch.",
      columns: {
        ...tagColumns,
        min: optionalNumberField({ label: "Min" }),
        max: optionalNumberField({ label: "Max" }),
      },
      minRows: 1,
      maxRows: MOST_TAGS,
    }),
  },
  check({ tags }) {
    const seen = new Set<string>();
    for (const { nodeId, min, max } of tags) {
      if (seen.has(nodeId)) refuseTags(`has ${quote(nodeId)} twice, but a tag takes one signal of one loop`);
      seen.add(nodeId);
      if (min !== null && max !== null && min > max) {
        refuseTags(`gives ${quote(nodeId)} a min of ${min}, but that must not be above its max of ${max}`);
      }
    }
    for (const [loop, rows] of byLoop(tags)) {
      if (!rows.every(isHeartbeat)) continue;
      refuseTags(`has a heartbeat with ${loop ? `loop ${quote(loop)}` : "no loop"}, but no output to go with it`);
    }
  },
});
