import { planCoupledMove } from "../../../lib/feedforward/minimum-time/coupled-move.ts";
import { CoupledPlayer } from "../../../lib/feedforward/minimum-time/coupled-player.ts";
import { Mover } from "../../../lib/feedforward/moves/mover.ts";
import { designPreview } from "../../../lib/feedforward/preview/preview-filter.ts";
import { PreviewSchedule, type Uptake } from "../../../lib/feedforward/preview/preview-schedule.ts";
import { RegimeMover } from "../../../lib/feedforward/regimes/regime-mover.ts";
import { Commander } from "../../../lib/feedforward/supervisory/commander.ts";
import { compareWithStep, type FoundCommand } from "../../../lib/feedforward/supervisory/search.ts";
import { asSingleLoop } from "../../../lib/model/views.ts";
import { Refusal } from "../../../lib/refusal.ts";
import { amount, timeText } from "../../shared/preview/words.ts";
import { actuatorOf } from "../actuator.ts";
import type { Settings } from "../declaration.ts";
import { Setup } from "../methods/minimum-time/setup.ts";
import { regimeRequest } from "../methods/regimes/declaration.ts";
import { streamRoom } from "../methods/stream/room.ts";
import { setpointRange, supervisedLoop } from "../methods/supervisory/settings.ts";
import { following } from "./plan.ts";
import { type Frame, MAX_SCANS, type Rehearsal, type Rehearse } from "./rehearsal.ts";
import type { Sample } from "./sample.ts";

/** The curves go on for this many times the time to arrive. */
const AFTERMATH = 2;
const NEAR = 1.02;

function played(mover: Mover | RegimeMover, { settings, opStart }: Sample, period: number): Omit<Rehearsal, "hasRoom"> {
  const { lead, ownTime } = mover.planner;
  const arrival = mover.timeLeft;
  const { moveTimeMin } = settings;
  const [duration, quickest] = [arrival - lead, mover.planner.shortestMove(period)];
  const floor =
    (moveTimeMin ?? 0) >= quickest ? "Shortest move" : "the scan period, as a move needs a dozen scans or more";
  return {
    lead,
    arrival,
    horizon: AFTERMATH * (arrival || lead + ownTime),
    limit: duration <= NEAR * Math.max(moveTimeMin ?? 0, quickest) ? floor : undefined,
    otherwise:
      lead > mover.planner.inverse.model.delay
        ? "the inverse response, for which the output has to start early"
        : "the output's limits",
    next() {
      const frame = { op: [opStart[0] + mover.give(period)], sp: [mover.sp] };
      mover.advance(period);
      return frame;
    },
  };
}

function inversion(sample: Sample, period: number): Rehearsal {
  const { transfers, settings, start, target, opStart } = sample;
  const mover = new Mover(transfers[0][0], actuatorOf(settings), start[0], opStart[0]);
  mover.steer(sample.plan ? { id: "sample", elapsed: 0, axes: [sample.plan] } : target[0], { period });
  const { shortfall } = mover.state;
  return following(sample, shortfall, { ...played(mover, sample, period), hasRoom: shortfall !== "no-room" });
}

function regimes(sample: Sample, period: number): Rehearsal {
  const { transfers, settings, start, target, opStart } = sample;
  const { regime, sinePeriod, rampRate } = settings;
  const mover = new RegimeMover(transfers[0][0], actuatorOf(settings), start[0], opStart[0]);
  mover.steer(regimeRequest(settings, target[0]), { period });
  const rehearsal = { ...played(mover, sample, period), hasRoom: !mover.state.isPlain };
  const { arrival, lead } = rehearsal;
  if (regime === "sine") return { ...rehearsal, ending: "to join the sine", horizon: arrival + 2 * sinePeriod };
  const isMostlyRamp = regime === "ramp" && Math.abs(target[0] - start[0]) / rampRate > (arrival - lead) / 2;
  return isMostlyRamp ? { ...rehearsal, limit: "the speed set in Ramp" } : rehearsal;
}

function stream({ transfers, settings, start, target, opStart }: Sample, period: number): Rehearsal {
  const filter = designPreview({
    transfers,
    period,
    smoothing: settings.smoothing,
    smoothingMin: settings.moveTimeMin ?? 0,
  });
  if (!filter) throw new Refusal("filter-too-long", "the model is too slow for this scan period");
  const schedule = new PreviewSchedule(start.length);
  for (const [i, place] of start.entries()) schedule.restOn(i, place);
  const rooms = opStart.map((base) => streamRoom(settings, base));
  const uptakes = new Set<Uptake>();
  const step = (): Frame => {
    uptakes.add(schedule.follow(filter, target, rooms));
    const frame = { sp: start.map((_, i) => schedule.sp(i)), op: opStart.map((op, j) => op + schedule.ff(j).value) };
    schedule.advance(period);
    return frame;
  };
  // How long a step is slowed for is known only once all of it has been taken up.
  const early = [step()];
  while (early.length < MAX_SCANS && !target.every((value, i) => schedule.endsOn(i, value))) early.push(step());
  const { lead, smoothing } = filter;
  const arrival = (early.length - 1) * period + lead + smoothing / 2;
  const slowed = "This step is too large for the actuator at that smoothing, so sp falls further behind.";
  let scan = 0;
  return {
    lead: Math.max(0, lead - smoothing / 2),
    arrival,
    horizon: AFTERMATH * arrival,
    next: () => early[scan++] ?? step(),
    limit: uptakes.has("slowed") ? undefined : "Smoothing, which is never less than twelve scans",
    otherwise: "the actuator",
    hasRoom: !uptakes.has("no-room"),
    notes: [
      { text: `sp comes ${timeText(lead)} after the stream, with ${timeText(smoothing)} of smoothing.` },
      ...(uptakes.has("slowed") ? [{ text: slowed, isWarning: true }] : []),
    ],
  };
}

async function minimumTime(sample: Sample, period: number): Promise<Rehearsal> {
  const { model, settings, transfers, start, target, opStart, opFinal } = sample;
  const setup = new Setup(model, settings);
  const { plant, style } = setup;
  const player = new CoupledPlayer(plant, start);
  const standings = opStart.map((feedback, j) => ({ feedback, from: 0, to: opFinal[j] - feedback }));
  const channels = setup.room(target, standings);
  const otherwise = "the scan period, or what the model can do within Overshoot and the measurement's limits";
  if (!channels) {
    const next = (): Frame => ({ sp: target, op: opStart });
    return { lead: 0, arrival: 0, horizon: plant.tail || 1, next, otherwise, hasRoom: false };
  }
  const { playback } = player.state;
  player.adopt(await planCoupledMove({ transfers, ...style, playback, channels, period, wait: 0 }), 0);
  const arrival = player.timeLeft;
  return {
    lead: Math.min(
      ...plant.paths.flatMap(({ output, transfer }) => (target[output] === start[output] ? [] : [transfer.delay])),
    ),
    arrival,
    horizon: AFTERMATH * arrival,
    ending: settings.settleBand > 0 ? `to come within ${settings.settleBand} %` : undefined,
    limit: arrival <= NEAR * style.moveTimeMin ? "Shortest move" : undefined,
    otherwise,
    hasRoom: true,
    next() {
      player.give(period);
      const frame = { sp: player.setpoints, op: player.state.given.map((ff, j) => opStart[j] + ff) };
      player.advance(period);
      return frame;
    },
  };
}

function supervisory(sample: Sample, period: number): Rehearsal {
  const { model, settings, plan } = sample;
  const [[start], [target], [op]] = [sample.start, sample.target, sample.opStart];
  const loop = supervisedLoop(asSingleLoop(model), settings);
  const range = setpointRange(settings);
  const { move, step } = compareWithStep({ ...loop, start, target, op, range, period }, plan);
  const playing = (found: FoundCommand): (() => Frame) => {
    const commander = new Commander(loop);
    commander.restOn(start, op);
    commander.adopt(found);
    return () => {
      const [spCommand, pv] = [commander.give(period), commander.state.model.pv];
      commander.advance(period);
      return { spCommand, sp: [pv], op: [commander.state.model.op] };
    };
  };
  const [own, plain] = [move.outcome, step.outcome];
  const [overshoot, plainOvershoot] = [own, plain].map((outcome) => `${(100 * outcome.overshoot).toFixed(1)} %`);
  const hasRoom = move.shortfall !== "no-room";
  const texts = [
    `The move overshoots by ${overshoot}, and spCommand reaches ${amount(own.peakCommand, sample.outputs[0].unit, 4)}.`,
    move.command.parts.length === 0 &&
      "Nothing in the allowed range beats a plain step. Setpoints beyond the target may.",
    !plan &&
      own.settlingTime > plain.settlingTime &&
      "It takes longer than a plain step, to keep to the limits without overshoot.",
  ];
  return following(sample, move.shortfall, {
    lead: move.lead,
    arrival: own.settlingTime,
    horizon: Math.max(AFTERMATH * own.settlingTime, 1.1 * plain.settlingTime, 20 * period),
    ending: "to come within 2 %",
    next: playing(move),
    plain: {
      next: playing(step),
      text: `A plain step takes ${timeText(plain.settlingTime)} and overshoots by ${plainOvershoot}.`,
    },
    otherwise: `the PLC's tuning, with spCommand kept ${range ? "in its range" : "between start and target"}${settings.moveTimeMin ? ", or Shortest move" : ""}`,
    hasRoom,
    notes: hasRoom ? [{ text: texts.filter(Boolean).join(" ") }] : [],
  });
}

export const REHEARSALS: Record<Settings["method"], Rehearse> = {
  inversion,
  regimes,
  stream,
  "minimum-time": minimumTime,
  supervisory,
};
