import { deadTimeTable } from "../../lib/identification/dead-time-table.ts";
import type { PackedColumn } from "../../lib/records/record.ts";
import type { Note } from "../shared/preview/preview.ts";
import { duration } from "../shared/preview/response-words.ts";

/** Which actuator moves which measurement and how late, if the file is a test of several at once. */
export function deadTimeNotes(time: Float64Array, columns: readonly PackedColumn[]): Note[] {
  const table = deadTimeTable(time, columns);
  if (!table) return [];
  const { inputs, rows, period, longest } = table;
  const lines = rows.map(({ output, links }) => {
    const parts = links.map((link, j) =>
      link
        ? `${link.raises ? "rises" : "falls"} ${duration(link.delay)} after ${inputs[j]} rises`
        : `shows no clear link to ${inputs[j]}`,
    );
    return `${output} ${parts.join("; ")}.`;
  });
  const heading = `Dead times between the file's signals, looked for up to ${duration(longest)} in steps of ${duration(period)}. Noise or a second lag can add several steps.`;
  return [heading, ...lines].map((text) => ({ text }));
}
