import { isNumberList } from "../../model/delay-line.ts";
import { Refusal } from "../../refusal.ts";
import { type CoupledMove, feedforwardOf, type Playback, play, secondsLeft, setpointsOf } from "./coupled-move.ts";
import type { CoupledPlant, Motion } from "./coupled-plant.ts";
import { endOf, held, spliced } from "./input-schedule.ts";

export interface PlayerState {
  playback: Playback;
  /** The feedforward in force. */
  given: number[];
  /** When the outputs arrive, in the playback's time. */
  arrival: number;
  /** The model run on the real inputs, once those are known. */
  shadow?: { motion: Motion; inputs: number[] };
}

/** Plays minimum-time moves. The setpoints are the model's response to the feedforward given, so they never jump. */
export class CoupledPlayer {
  state: PlayerState;
  private readonly plant: CoupledPlant;

  constructor(plant: CoupledPlant, setpoints: number[], given = setpoints.map(() => 0)) {
    const motion = plant.rest(given.map(() => 0));
    const base = given.map((value) => -value);
    this.plant = plant;
    this.state = {
      playback: { motion, base, offset: setpoints, schedules: given.map(held), elapsed: 0 },
      given,
      arrival: 0,
    };
  }

  get setpoints(): number[] {
    return setpointsOf(this.plant, this.state.playback);
  }

  get finals(): number[] {
    return this.state.playback.schedules.map((schedule) => endOf(schedule)[1]);
  }

  /** For each input, the value still to come that is furthest from its final one. */
  get peaks(): number[] {
    const { playback, given } = this.state;
    return this.finals.map((final, j) =>
      playback.schedules[j].reduce(
        (peak, [time, value]) =>
          time > playback.elapsed && Math.abs(value - final) > Math.abs(peak - final) ? value : peak,
        given[j],
      ),
    );
  }

  get isMoving(): boolean {
    return secondsLeft(this.state.playback) > 0 || this.finals.some((final, j) => final !== this.state.given[j]);
  }

  get timeLeft(): number {
    return Math.max(0, this.state.arrival - this.state.playback.elapsed);
  }

  /** Whether the setpoints have yet to settle. */
  get isSettling(): boolean {
    const { arrival, playback } = this.state;
    return arrival > 0 && playback.elapsed < arrival + this.plant.tail;
  }

  /** `inputs` are what the real plant had during these seconds. Without them it is taken to have had no new ones. */
  advance(seconds: number, inputs?: number[]): void {
    const { state, plant } = this;
    play(plant, state.playback, state.given, seconds);
    if (inputs) state.shadow = { motion: state.shadow?.motion ?? plant.rest(inputs), inputs };
    if (state.shadow) plant.advance(state.shadow.motion, state.shadow.inputs, seconds);
  }

  give(period: number): void {
    this.state.given = feedforwardOf(this.state.playback, period);
  }

  /** Ends the move with the feedforward at `values`. */
  stopAt(values: number[]): void {
    this.state.given = values;
    this.state.arrival = 0;
    Object.assign(this.state.playback, { schedules: values.map(held), elapsed: 0 });
  }

  /** Puts the setpoints on `measured`, moving as the real plant is. */
  startFrom(measured: number[]): void {
    const { playback, shadow, given } = this.state;
    if (shadow) {
      playback.motion = structuredClone(shadow.motion);
      playback.base = shadow.inputs.map((input, j) => input - given[j]);
    }
    playback.offset = this.plant.outputs(playback.motion).map((output, i) => measured[i] - output);
  }

  /** Takes up a move that was planned to start at `startsAt`. Gives false if it is too late for that. */
  adopt({ schedules, duration, isFromRest }: CoupledMove, startsAt: number): boolean {
    const { playback } = this.state;
    const now = playback.elapsed;
    if (!isFromRest && now > startsAt + 1e-6) return false;
    const start = isFromRest ? now : Math.max(now, startsAt);
    playback.schedules = playback.schedules.map((old, j) => spliced(old, now, start, schedules[j]));
    playback.elapsed = 0;
    this.state.arrival = start - now + duration;
    return true;
  }

  /** Refuses a state that is damaged. */
  restore(state: PlayerState): void {
    const { plant } = this;
    const { playback, given, arrival, shadow } = state;
    const isSound =
      [given, playback.base, playback.offset, shadow?.inputs ?? given].every(
        (list) => isNumberList(list) && list.length === plant.size,
      ) &&
      isNumberList([arrival, playback.elapsed]) &&
      [playback, shadow ?? playback].every(({ motion }) => plant.accepts(motion)) &&
      playback.schedules.length === plant.size &&
      playback.schedules.every(
        (knots) => knots.length > 0 && knots.every((knot) => isNumberList(knot) && knot.length === 2),
      );
    if (!isSound) throw new Refusal("damaged-state", "the saved minimum-time move is damaged");
    this.state = structuredClone(state);
  }
}
