import type { CoupledChannel, MoveStyle } from "../../../../lib/feedforward/minimum-time/coupled-move.ts";
import { CoupledPlant } from "../../../../lib/feedforward/minimum-time/coupled-plant.ts";
import { channelNames } from "../../../../lib/model/channels.ts";
import { counted } from "../../../../lib/model/matrix-text.ts";
import type { Channels, PlantModel } from "../../../../lib/model/plant-model.ts";
import { asTransferMatrix, channelsOf } from "../../../../lib/model/views.ts";
import { clamp } from "../../../../lib/numerics/clamp.ts";
import { Refusal } from "../../../../lib/refusal.ts";
import type { Settings } from "../../declaration.ts";
import { type LoopLimits, limitsOf } from "./declaration.ts";

/** After a cut-off, a move uses this share of the room beyond its final value, so that the peak does not return. */
const FINISHING_SHARE = 0.25;
const ROUNDING = 1e-9;

/** How one actuator stands as a move is planned. */
export interface Standing {
  /** The part of the output that is not this node's `ff`. */
  feedback: number;
  /** Where `ff` would have ended, and where it now has to. */
  from: number;
  to: number;
  controller?: { opMin: number; opMax: number };
}

/** The model and the settings, in the terms of the planner. */
export class Setup {
  readonly plant: CoupledPlant;
  readonly channels: Channels;
  readonly limits: LoopLimits[];
  readonly style: MoveStyle;
  readonly reserve: number;

  constructor(model: PlantModel, settings: Settings) {
    const { settleBand, overshoot, moveTimeMin, reserve, loopLimits } = settings;
    this.plant = new CoupledPlant(asTransferMatrix(model));
    this.channels = channelsOf(model);
    const { size } = this.plant;
    const stray = loopLimits.find(({ channel }) => channel > size);
    if (stray) {
      const message = `loopLimits names loop ${stray.channel}, but the model has ${counted(size, "loop")}`;
      throw new Refusal("invalid-value", message, { field: "loopLimits" });
    }
    this.limits = this.channels.inputs.map((_, j) => limitsOf(settings, j + 1));
    this.reserve = reserve / 100;
    this.style = {
      settleBand: settleBand / 100,
      overshoot: overshoot === null ? null : overshoot / 100,
      moveTimeMin: moveTimeMin ?? 0,
    };
  }

  get restingOutputs(): number[] {
    return this.channels.inputs.map(({ rest }, j) => clamp(rest, this.limits[j].opMin, this.limits[j].opMax));
  }

  names(signal: string): string[] {
    return channelNames(signal, this.plant.size);
  }

  checkTargets(targets: readonly (number | null)[]): void {
    for (const [i, field] of this.names("target").entries()) {
      const [target, { pvLow, pvHigh }] = [targets[i], this.limits[i]];
      if (target === null || target === clamp(target, pvLow ?? -Infinity, pvHigh ?? Infinity)) continue;
      const rule = target > (pvHigh ?? Infinity) ? `at most pvHigh (${pvHigh})` : `at least pvLow (${pvLow})`;
      throw new Refusal("target-outside-limits", `${field} is ${target}, but must be ${rule}`, { field });
    }
  }

  /** The room of each loop, or undefined if an output would end in the reserve or beyond. */
  room(targets: number[], standings: Standing[], phase?: "moving" | "finishing"): CoupledChannel[] | undefined {
    const channels = standings.map(({ feedback, from, to, controller }, j): CoupledChannel | undefined => {
      const { opMin, opMax, ...others } = this.limits[j];
      const low = Math.max(opMin, controller?.opMin ?? opMin) - feedback;
      const high = Math.min(opMax, controller?.opMax ?? opMax) - feedback;
      const [kept, rounding] = [this.reserve * (high - low), ROUNDING * (high - low)];
      const [isUp, isDown] = [to > from + rounding, to < from - rounding];
      if ((isUp && to > high - kept) || (isDown && to < low + kept)) return undefined;
      // A move that is under way has been pushing too, perhaps the other way.
      const ffMin = isDown || phase === "moving" ? low + kept : low;
      const ffMax = isUp || phase === "moving" ? high - kept : high;
      const share = phase === "finishing" ? FINISHING_SHARE : 1;
      return { ...others, target: targets[j], ffMin: to + share * (ffMin - to), ffMax: to + share * (ffMax - to) };
    });
    return channels.every((channel) => channel !== undefined) ? channels : undefined;
  }
}
