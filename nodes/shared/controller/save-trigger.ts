import type { Controller } from "../../../lib/control/controller.ts";
import type { Urgency } from "../state/keeper.ts";

/** The share of its span by which an output may differ from its saved value for up to a minute. */
const UNSAVED_DRIFT = 0.002;
const MODE_NUMBERS = { auto: 0, manual: 1, track: 2 };

/** Says how much a crash would now lose, so that a settled loop seldom writes to the disk. */
export class SaveTrigger {
  private readonly controller: Controller;
  private events = Number.NaN;
  private outputs: number[] = [];
  private setpoints: number[] = [];

  constructor(controller: Controller) {
    this.controller = controller;
    this.saved();
  }

  saved(): void {
    this.events = this.countEvents();
    this.outputs = this.controller.outputs.map(({ standing }) => standing);
    this.setpoints = this.controller.setpoints.map(({ wanted }) => wanted);
  }

  urgency(): Urgency | undefined {
    if (this.countEvents() !== this.events) return "now";
    const { outputs, setpoints } = this.controller;
    for (let index = 0; index < outputs.length; index++) {
      const { standing, settings } = outputs[index];
      const isClose = Math.abs(standing - this.outputs[index]) <= UNSAVED_DRIFT * (settings.opMax - settings.opMin);
      if (!isClose && !Number.isNaN(standing)) return "soon";
    }
    for (let index = 0; index < setpoints.length; index++) {
      const { wanted, isDriven } = setpoints[index];
      if (!isDriven && !Object.is(wanted, this.setpoints[index])) return "soon";
    }
    return undefined;
  }

  /** A number that changes with a mode, a flag, or the start or end of a move or a plant test. */
  private countEvents(): number {
    const { outputs, situation } = this.controller;
    let count = Number(situation.isInterlocked) + 2 * Number(situation.isTracking);
    for (let index = 0; index < outputs.length; index++) {
      count = (31 * count + MODE_NUMBERS[outputs[index].mode] + 3 * outputs[index].feedforward.events) | 0;
      if (outputs[index].loan !== null) count = ~count;
    }
    return count;
  }
}
