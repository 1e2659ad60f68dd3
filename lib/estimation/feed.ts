import type { Dynamics } from "../model/dynamics.ts";
import { type InputHistory, inputsAt, noteInput, stretchesBetween, trimInputs } from "./input-history.ts";
import type { MovingHorizonObserver } from "./observer.ts";
import { type SpikeWatch, screen } from "./spikes.ts";
import type { Window } from "./window.ts";

/** A scan this soon after a sample, in periods or in seconds, belongs to that sample. */
const SAME_SAMPLE_PERIODS = 0.1;
const SAME_SAMPLE_SECONDS = 1e-4;
/** More skipped steps of difference equations than this are a gap. */
const MAX_FILLED_STEPS = 1000;
/** Without a stated period, the usual one is the mean of about this many intervals. */
const INTERVALS_IN_MEAN = 20;

export interface Measurement {
  output: number;
  value: number;
  /** Seconds from when it was taken to the scan. */
  age: number;
  /** Lab values are too few to wait for the next, so they are not screened for spikes. */
  isLab?: boolean;
}

/** What one scan tells an observer. */
export interface Observation {
  dt: number;
  /** Whether time has passed that cannot be integrated. */
  gap: boolean;
  period: number | null;
  /** null is bad and undefined absent. Either way the last good value holds. */
  inputs: (number | null | undefined)[];
  measurements: Measurement[];
}

export interface FeedState {
  window: Window;
  history: InputHistory;
  /** The latest scan's and the latest sample's time, in integrated seconds. */
  now: number;
  sampledAt: number;
  /** When the latest measurement arrived. */
  heardAt: number;
  /** For each input, since when it has been bad. */
  badSince: (number | null)[];
  meanInterval: number | null;
  /** For each output. */
  watches: SpikeWatch[];
}

/** Turns scans, as uneven and incomplete as they come, into an observer's samples. */
export class Feed {
  private readonly dynamics: Dynamics;
  private readonly observer: MovingHorizonObserver;
  /** For each input: true if it acts from its scan on, false if it is read back and has acted up to its scan. */
  private readonly isCommand: boolean[];

  constructor(dynamics: Dynamics, observer: MovingHorizonObserver, isCommand: boolean[]) {
    this.dynamics = dynamics;
    this.observer = observer;
    this.isCommand = isCommand;
  }

  start(guess?: number[]): FeedState {
    const { inputs } = this.dynamics;
    return {
      window: this.observer.start(guess),
      history: inputs.map(() => []),
      now: 0,
      sampledAt: 0,
      heardAt: 0,
      badSince: inputs.map(() => null),
      meanInterval: null,
      watches: this.dynamics.outputs.map(() => ({ recent: 0, suspects: [] })),
    };
  }

  /** The window stays empty until every input has had a good value. */
  take(state: FeedState, { dt, gap, period, inputs, measurements }: Observation): void {
    const { dynamics, observer } = this;
    if (gap || (dynamics.isDiscrete && dt > MAX_FILLED_STEPS * (dynamics.period ?? period ?? dt))) {
      state.window = observer.resume(state.window);
      state.history = state.history.map((changes, j) => (typeof inputs[j] === "number" ? [] : changes.slice(-1)));
    }
    const before = state.now;
    state.now += dt;
    for (const [j, value] of inputs.entries()) {
      if (value === undefined) continue;
      state.badSince[j] = value === null ? (state.badSince[j] ?? state.now) : null;
      if (value !== null) noteInput(state.history[j], this.isCommand[j] ? state.now : before, value);
    }
    if (state.history.some((changes) => changes.length === 0)) {
      trimInputs(state.history, dynamics, state.now);
      return;
    }
    this.sample(state, period);
    const { window } = state;
    const lead = state.now - state.sampledAt;
    for (const measurement of measurements) {
      const { output, age } = measurement;
      // Of several scans in one step of difference equations, the nearest counts.
      const isTaken = window.samples[window.samples.length - 1].measured[output] !== null;
      const isFurther = dynamics.isDiscrete && age === 0 && isTaken && lead > dt / 2;
      if (isFurther || this.file(state, measurement)) state.heardAt = state.now;
    }
    trimInputs(state.history, dynamics, Math.min(state.now, state.sampledAt));
  }

  private file(state: FeedState, { output, value, age, isLab }: Measurement): boolean {
    const { observer } = this;
    const { window, now, sampledAt } = state;
    const { spikeLimit } = observer.tuning;
    if (spikeLimit === undefined || isLab || age > 0)
      return observer.file(window, output, value, age - (now - sampledAt));
    const error = Math.abs(observer.residual(window, window.samples.length - 1, output, value));
    const known = window.samples.reduce((count, { measured }) => count + (measured[output] === null ? 0 : 1), 0);
    const readings = screen(state.watches[output], { time: now, value }, error, known, spikeLimit);
    window.spikes = Math.max(0, (window.spikes ?? 0) + 1 - readings.length);
    for (const reading of readings) observer.file(window, output, reading.value, sampledAt - reading.time);
    return readings.length > 0;
  }

  private sample(state: FeedState, period: number | null): void {
    const { isDiscrete } = this.dynamics;
    const step = this.dynamics.period ?? period;
    const elapsed = state.now - state.sampledAt;
    if (state.window.samples.length === 0) {
      state.sampledAt = state.now;
      this.append(state, state.now, period ?? step ?? 0, 1);
    } else if (isDiscrete && step !== null) {
      for (let left = Math.round(elapsed / step); left > 0; left--) this.append(state, state.sampledAt + step, step, 1);
    } else if (elapsed >= Math.max(SAME_SAMPLE_SECONDS, SAME_SAMPLE_PERIODS * (period ?? state.meanInterval ?? 0))) {
      const mean = state.meanInterval ?? elapsed;
      state.meanInterval = mean + (elapsed - mean) / INTERVALS_IN_MEAN;
      this.append(state, state.now, elapsed, isDiscrete ? 1 : elapsed / (period ?? mean));
    }
  }

  private append(state: FeedState, time: number, dt: number, periods: number): void {
    const { dynamics } = this;
    const { history, sampledAt } = state;
    const stretches = stretchesBetween(history, dynamics, sampledAt, time);
    this.observer.append(state.window, {
      dt,
      periods,
      drive: dynamics.isDiscrete
        ? stretches.slice(0, 1).map(({ inputs }) => ({ dt: dynamics.period ?? 1, inputs }))
        : stretches,
      inputs: inputsAt(history, dynamics, time),
      measured: dynamics.outputs.map(() => null),
    });
    state.sampledAt = time;
  }
}
