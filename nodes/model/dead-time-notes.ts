import { deadTimeTable } from "../../lib/identification/dead-time-table.ts";
import type { PackedColumn } from "../../lib/records/record.ts";
import type { Note } from "../shared/preview/preview.ts";
import { timeText } from "../shared/preview/words.ts";

/** Which actuator moves which measurement and how late, if the file is a test of several at once. */
export function deadTimeNotes(time: Float64Array, columns: readonly PackedColumn[]): Note[] {
  const table = deadTimeTable(time, columns);
  if (!table) return [];
  const { inputs, rows, period, longest } = table;
  const lines = rows.map(({ output, links }) => {
    const parts = links.map((link, j) =>
      link
        ? `${link.raises ? "rises" : "falls"} ${timeText(link.delay)} after ${inputs[j]} rises`
        : `shows no clear link to ${inputs[j]}`,
    );
    return `${output} ${parts.join("; ")}.`;
  });
  const heading = `Dead times between the file's signals, looked for up to ${timeText(longest)} in steps of ${timeText(period)}. Noise or a second lag can add several steps.`;
  return [heading, ...lines].map((text) => ({ text }));
}
