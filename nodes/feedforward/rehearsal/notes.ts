import type { Note } from "../../shared/preview/preview.ts";
import { amount, timeText } from "../../shared/preview/words.ts";
import type { Recording } from "./recording.ts";
import type { Sample } from "./sample.ts";

/** As shares of the output's range and of its rate: a planner stops a little short of a limit. */
const NEAR_END = 0.035;
const NEAR_RATE = 0.9;

function spanOf({ frames, period }: Recording, j: number): { low: number; high: number; rate: number } {
  const op = frames.map((frame) => frame.op[j]);
  const rate = op.reduce((most, value, k) => Math.max(most, Math.abs(value - (op[k - 1] ?? value)) / period), 0);
  return { low: Math.min(...op), high: Math.max(...op), rate };
}

const outputName = ({ limits }: Sample, j: number): string => (limits.length > 1 ? `output ${j + 1}` : "the output");
const capital = (text: string): string => text[0].toUpperCase() + text.slice(1);

function limitsReached(sample: Sample, recording: Recording): string[] {
  const { reserve } = sample.settings;
  return sample.limits.flatMap(({ opMin, opMax, opRate }, j) => {
    const { low, high, rate } = spanOf(recording, j);
    const near = (reserve / 100 + NEAR_END) * (opMax - opMin);
    const [name, from] = [outputName(sample, j), sample.opStart[j]];
    return [
      high > from && high >= opMax - near && `the top of the range of ${name}`,
      low < from && low <= opMin + near && `the bottom of the range of ${name}`,
      opRate !== null && rate >= NEAR_RATE * opRate && `the rate limit of ${name}`,
    ].filter((text) => text !== false);
  });
}

function noRoom(sample: Sample): Note {
  const needs = sample.opFinal.map((op, j) => `${outputName(sample, j)} at ${amount(op, sample.inputs[j].unit)}`);
  const text = `There is no room for this move, which ends with ${needs.join(" and ")}. It would go on as a plain setpoint, with no feedforward. Check the output's range and Reserve.`;
  return { text, isWarning: true };
}

/** What the curves mean. */
export function notesOn(sample: Sample, recording: Recording): Note[] {
  const { lead, arrival, ending = "to arrive", limit, otherwise, hasRoom, notes = [] } = recording.rehearsal;
  if (!hasRoom) return [noRoom(sample), ...notes];
  const isSine = sample.settings.method === "regimes" && sample.settings.regime === "sine";
  const wait = lead > 0 ? `, including a lead of ${timeText(lead)} before it starts` : "";
  const outputs = sample.inputs.map(({ unit }, j) => {
    const { low, high } = spanOf(recording, j);
    const end = isSine ? "swings about" : "ends at";
    const range = `between ${amount(low)} and ${amount(high, unit)}`;
    return `${capital(outputName(sample, j))} stays ${range}, and ${end} ${amount(sample.opFinal[j], unit)}.`;
  });
  const texts = [
    `The measurement takes ${timeText(arrival)} ${ending}${wait}.`,
    `Limited by ${limit ?? (limitsReached(sample, recording).join(" and ") || otherwise)}.`,
    outputs.join("\n"),
    recording.comparison,
  ];
  return [...texts.map((text) => ({ text })), ...notes];
}
