import { finalFeedforward } from "../../../../lib/feedforward/minimum-time/coupled-move.ts";
import { CoupledPlayer } from "../../../../lib/feedforward/minimum-time/coupled-player.ts";
import { spread } from "../../../../lib/model/channels.ts";
import { Refusal } from "../../../../lib/refusal.ts";
import { parseNumber } from "../../../shared/settings/fields.ts";
import { brief } from "../../../shared/shaper/channel.ts";
import { Planning } from "./planning.ts";
import type { Setup } from "./setup.ts";

/** What a move from the working point costs in time and output. `change` is typed, as in "1; 0,5". */
export async function describeSampleMove(setup: Setup, change: unknown, period: number): Promise<string> {
  const { plant, channels, restingOutputs } = setup;
  const typed = (typeof change === "string" ? change.split(";") : [change]).map((cell) => parseNumber(cell, "change"));
  const rests = channels.outputs.map(({ rest }) => rest);
  const targets = spread("change", typed, plant.size, "output").map((size, i) => rests[i] + size);
  setup.checkTargets(targets);
  const { playback } = new CoupledPlayer(plant, rests).state;
  const finals = finalFeedforward(plant, playback, targets);
  const names = setup.names("op");
  const inUnits = (ff: number, j: number): string =>
    `${brief(restingOutputs[j] + ff)} ${channels.inputs[j].unit}`.trim();
  const room = setup.room(
    targets,
    finals.map((to, j) => ({ to, from: 0, feedback: restingOutputs[j] })),
  );
  if (!room) {
    const needs = finals.map((final, j) => `${names[j]} at ${inUnits(final, j)}`).join(" and ");
    throw new Refusal("target-outside-limits", `There is no room for this move, which ends with ${needs}`);
  }
  const move = await new Planning({
    transfers: plant.transfers,
    ...setup.style,
    playback,
    channels: room,
    period,
    wait: 0,
  }).done;
  if (move instanceof Error) throw move;
  const costs = move.schedules.map((schedule, j) => {
    const values = schedule.map(([, value]) => value);
    const range = `${inUnits(Math.min(...values), j)} and ${inUnits(Math.max(...values), j)}`;
    return `${names[j]} stays between ${range}, and ends at ${inUnits(finals[j], j)}.`;
  });
  return [`From the working point it takes ${brief(move.duration)} s.`, ...costs].join(" ");
}
