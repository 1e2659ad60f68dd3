import { Controller, type ControllerState } from "../../control/controller.ts";
import { PLAIN_CONTROLLED, PLAIN_OUTPUT } from "../../control/default-settings.ts";
import { createPidLaw } from "../../control/pid-laws.ts";
import type { SeriesSettings } from "../../control/pid-series.ts";
import { controllerTransfer } from "../../control/pid-transfer.ts";
import { isLoopStable } from "../../model/frequency.ts";
import type { Simulator, SimulatorState } from "../../model/simulator.ts";
import { series } from "../../model/transfer-function.ts";
import { roots } from "../../numerics/polynomial.ts";
import { Refusal } from "../../refusal.ts";
import {
  type DisturbanceDesign,
  designDisturbance,
  type UnitPaths,
  type UpstreamDesign,
} from "./disturbance-design.ts";
import { pureDelay, ScanFilter, type ScanFilterState, type ScanStep, unevenSimulator } from "./scan-filter.ts";

/** The model's controller works in changes from the working point, so the real one's limits do not apply. */
const UNLIMITED = 1e30;

/**
 * Adds feedforward from two units upstream (Faanes and Skogestad, 2004). The neighbour is taken to have feedforward
 * of its own. Where that or this unit's is on time, there is nothing to gain and the design is returned as it is.
 */
export function withUpstream(
  design: DisturbanceDesign,
  neighbour: UnitPaths,
  controller: SeriesSettings | null,
): DisturbanceDesign {
  const { lateBy } = designDisturbance(neighbour);
  const isStable = controller
    ? isLoopStable(series(controllerTransfer(controller), neighbour.actuator))
    : roots(neighbour.actuator.den).every(({ re }) => re <= 0);
  if (!isStable) {
    throw new Refusal("unstable-loop", "the unit before is unstable with these PID settings; check the gain's sign");
  }
  const foresight = Math.min(design.lateBy, neighbour.disturbance.delay);
  if (foresight === 0 || lateBy === 0) return design;
  return { ...design, lateBy: design.lateBy - foresight, upstream: { ...neighbour, controller, lateBy, foresight } };
}

/** A model of the neighbour's PID, at rest on 0. */
export function neighbourController(settings: SeriesSettings): Controller {
  const outputs = [{ ...PLAIN_OUTPUT, opMin: -UNLIMITED, opMax: UNLIMITED }];
  const controller = new Controller({ controlled: [PLAIN_CONTROLLED], outputs }, createPidLaw(settings));
  controlNeighbour(controller, 0, 0);
  return controller;
}

export function controlNeighbour(controller: Controller, pv: number, dt: number): number {
  controller.setpoints[0].sp.set(0);
  controller.measurements[0].pv.set(pv);
  controller.situation.dt = dt;
  controller.step();
  return controller.outputs[0].op;
}

export interface ForecastState {
  upset: SimulatorState;
  correction: SimulatorState;
  uncancelled: number;
  op: number;
  delays: ScanFilterState[];
  controller?: ControllerState;
}

/** Runs a model of the neighbour and its loop ahead of time: S·H·(1 − e^(−lateBy·s)), with H's dead time cut short. */
export class UpstreamForecast {
  private readonly disturbance: Simulator;
  private readonly actuator: Simulator;
  private readonly delays: ScanFilter[];
  private readonly controller?: Controller;
  private state: Omit<ForecastState, "delays" | "controller">;

  constructor({ actuator, disturbance, controller, lateBy, foresight }: UpstreamDesign) {
    this.disturbance = unevenSimulator({ ...disturbance, delay: disturbance.delay - foresight });
    this.actuator = unevenSimulator(actuator);
    this.delays = [lateBy, foresight].map((delay) => new ScanFilter(pureDelay(delay)));
    this.state = { upset: this.disturbance.rest(), correction: this.actuator.rest(), uncancelled: 0, op: 0 };
    if (!controller) return;
    this.controller = neighbourController(controller);
  }

  /** How far the neighbour's measurement will move within `foresight`, given that of the unit before it. */
  step(input: number, step: ScanStep): number {
    const { state, delays } = this;
    const ahead =
      this.disturbance.step(state.upset, state.uncancelled, step.dt) +
      this.actuator.step(state.correction, state.op, step.dt);
    state.uncancelled = input - delays[0].step(input, step);
    state.op = this.controller ? controlNeighbour(this.controller, ahead, step.dt) : 0;
    return ahead - delays[1].step(ahead, step);
  }

  save(): ForecastState {
    return { ...this.state, delays: this.delays.map(({ state }) => state), controller: this.controller?.save() };
  }

  restore({ delays, controller, ...state }: ForecastState): void {
    this.state = state;
    for (const [index, delay] of this.delays.entries()) delay.state = delays[index];
    if (controller) this.controller?.restore(controller, "deploy");
  }
}
