import { quote } from "../../lib/refusal.ts";
import { isHeartbeat } from "../shared/loop/outputs.ts";
import { byLoop, connectionField, indexColumn, MAX_TAGS, refuseTags, tagColumns } from "../shared/opcua/fields.ts";
import { type Scale, scaleColumns, scaleOf } from "../shared/opcua/scale.ts";
import { tagName } from "../shared/opcua/tag.ts";
import { declareNode } from "../shared/settings/declaration.ts";
import { flagField, optionalNumberField, tableField } from "../shared/settings/fields.ts";

/** A row's lowest and highest value. Where one is blank, a scaled row ends with its scale. */
export function limitsOf(row: Record<keyof Scale | "min" | "max", number | null> & { nodeId: string }): number[] {
  const scale = scaleOf(row);
  const ends = scale ? [scale.scaledLow, scale.scaledHigh] : [-Infinity, Infinity];
  return [row.min ?? Math.min(...ends), row.max ?? Math.max(...ends)];
}

export const declaration = declareNode({
  name: "opcua-write",
  ports: { input: "scans", outputs: ["the same scans, once written"] },
  fields: {
    connection: connectionField,
    tags: tableField({
      label: "Tags",
      hint: "Give each loop a row with signal op, and one with signal heartbeat for the PLC to watch. A PID in the PLC takes spCommand in place of op.",
      columns: {
        ...tagColumns,
        min: optionalNumberField({ label: "Lowest" }),
        max: optionalNumberField({ label: "Highest" }),
        maxRate: optionalNumberField({ label: "Rate limit", hint: "Units per second", above: 0, advanced: true }),
        deadBand: optionalNumberField({
          label: "Dead band",
          hint: "Smaller changes are not written. Keep it below the controller's read-back band",
          min: 0,
          advanced: true,
        }),
        index: indexColumn,
        ...scaleColumns,
      },
      minRows: 1,
      maxRows: MAX_TAGS,
    }),
    dryRun: flagField({
      label: "Dry run",
      default: false,
      hint: "Checks and reports every write, but writes nothing, not even the heartbeat.",
    }),
  },
  check({ tags }) {
    const seen = new Set<string>();
    for (const row of tags) {
      const nodeId = tagName(row);
      const [min, max] = limitsOf(row);
      if (seen.has(nodeId)) refuseTags(`has ${quote(nodeId)} twice, but a tag takes one signal of one loop`);
      seen.add(nodeId);
      if (isHeartbeat(row) && (row.maxRate ?? (row.deadBand || row.rawLow)) !== null) {
        refuseTags(`gives heartbeat ${quote(nodeId)} a rate, a dead band or a scale, but it only counts`);
      }
      if (min > max) {
        refuseTags(`gives ${quote(nodeId)} a min of ${min}, but that must not be above its max of ${max}`);
      }
    }
    for (const [loop, rows] of byLoop(tags)) {
      if (!rows.every(isHeartbeat)) continue;
      refuseTags(`has a heartbeat with ${loop ? `loop ${quote(loop)}` : "no loop"}, but no output to go with it`);
    }
  },
});
