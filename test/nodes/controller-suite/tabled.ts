import { isChannelSetting } from "../../../nodes/shared/controller/channel-tables.ts";
import { outputFields } from "../../../nodes/shared/controller/declaration.ts";

/**
 * For `Subject.nodes`: the node with the suite's settings moved into its tables. `opMax2` goes to the second actuator,
 * and `sp` or `sp1` to the first measurement. `own` says in which table the node's own columns are, as `invalid` may
 * name one. The tested measurement is one that control cannot do without.
 */
export function withTables(node, settings: object, own: Record<string, "measurements" | "actuators"> = {}) {
  const result = structuredClone({ measurements: [], actuators: [], ...node });
  for (const [key, value] of Object.entries(settings)) {
    const [, column, number] = /^(.*?)(\d*)$/.exec(key);
    const shared = column in outputFields ? "actuators" : "measurements";
    const rows = result[isChannelSetting(column) ? shared : own[column]];
    if (!rows) {
      result[key] = value;
      continue;
    }
    const row = Number(number || 1) - 1;
    while (rows.length <= row) rows.push({});
    rows[row][column] = value;
    if (column === "sp") rows[row].pvOptional ??= false;
  }
  return result;
}
