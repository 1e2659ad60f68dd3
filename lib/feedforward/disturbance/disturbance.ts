import { timeScales } from "../../model/frequency.ts";
import { steadyGain } from "../../model/transfer-function.ts";
import type { DisturbanceDesign } from "./disturbance-design.ts";
import { type DisturbanceReading, freshReading, takeReading } from "./disturbance-reading.ts";
import { markAtRest, type RestMark, updateMark } from "./rest-mark.ts";
import { ScanFilter, type ScanFilterState } from "./scan-filter.ts";
import { type ForecastState, UpstreamForecast } from "./upstream.ts";

/** Seconds. An earlier design's transient never fades faster. */
const MIN_FADE_SECONDS = 1;

export interface DisturbanceTime {
  dt: number;
  /** The usual time between scans, where it is known. */
  period: number | null;
  timeout: number;
}

interface Progress {
  value: number;
  settled: number;
  /** The value from which the present design counts. */
  base: number;
  /** What is left of an earlier design's transient, and the time constant with which it fades. */
  carried: number;
  fade: number;
  previousDt: number | null;
  readings: DisturbanceReading[];
  mark: RestMark;
}

export interface DisturbanceState extends Progress {
  design: DisturbanceDesign;
  filter: ScanFilterState;
  forecast?: ForecastState;
}

function timeScaleOf({ transfer }: DisturbanceDesign): number {
  return Math.max(MIN_FADE_SECONDS, ...timeScales({ ...transfer, num: [1] }));
}

/** Feedforward from a measured disturbance. It starts at rest at `start`, whatever the first reading is. */
export class DisturbanceFeedforward {
  readonly design: DisturbanceDesign;
  private readonly filter: ScanFilter;
  private readonly forecast?: UpstreamForecast;
  private readonly gain: number;
  private readonly timeScale: number;
  private progress: Progress;

  constructor(design: DisturbanceDesign, start = 0) {
    this.design = design;
    this.filter = new ScanFilter(design.transfer);
    this.forecast = design.upstream && new UpstreamForecast(design.upstream);
    this.gain = steadyGain(design.transfer);
    this.timeScale = timeScaleOf(design);
    this.progress = {
      value: start,
      settled: start,
      base: start,
      carried: 0,
      fade: MIN_FADE_SECONDS,
      previousDt: null,
      readings: [freshReading(), freshReading()],
      mark: markAtRest(start),
    };
  }

  /** `value` is the feedforward, and `settled` where it will end if the disturbance now stands still. */
  get now(): Readonly<Pick<Progress, "value" | "settled" | "readings" | "mark">> {
    return this.progress;
  }

  /** Takes the disturbance and, with an upstream design, the unit before it. Null is bad, and undefined absent. */
  step({ dt, period, timeout }: DisturbanceTime, reading?: number | null, upstream?: number | null): number {
    const { progress, forecast } = this;
    const [near, far] = progress.readings;
    takeReading(near, reading, dt, timeout);
    if (forecast) takeReading(far, upstream, dt, timeout);
    if (dt === 0) return progress.value;
    const step = { dt, hold: Math.min(dt, period ?? progress.previousDt ?? dt) };
    progress.previousDt = dt;
    progress.carried *= Math.exp(-dt / progress.fade);
    const foreseen = near.change + (forecast?.step(far.change, step) ?? 0);
    progress.value = progress.base + progress.carried + this.filter.step(foreseen, step);
    progress.settled = progress.base + this.gain * near.change;
    updateMark(progress.mark, progress.value, progress.settled, dt, this.timeScale);
    return progress.value;
  }

  save(): DisturbanceState {
    return { ...this.progress, design: this.design, filter: this.filter.state, forecast: this.forecast?.save() };
  }

  /** Lets a new block carry on from a state, which it takes over. Another design's transient fades, with no bump. */
  restore({ design, filter, forecast, ...progress }: DisturbanceState): void {
    this.progress = progress;
    if (JSON.stringify(design) === JSON.stringify(this.design)) {
      this.filter.state = filter;
      if (forecast) this.forecast?.restore(forecast);
      return;
    }
    progress.base = progress.settled;
    progress.carried = progress.value - progress.settled;
    progress.fade = timeScaleOf(design);
    progress.readings[0].change = 0;
    progress.readings[1] = freshReading();
  }
}
