import { clamp } from "../../numerics/clamp.ts";
import { refuseValue, requireFinite } from "../../refusal.ts";
import { type Command, checkCommand, LoopInverse, steadyCommand } from "./command.ts";
import { type LoopState, PlcLoop } from "./plc-loop.ts";
import type { CommandRequest, CommandShortfall, FoundCommand, SupervisedLoop } from "./search.ts";

/** Plain data. Times count from the command's time 0. */
export interface CommanderState {
  command: Command;
  now: number;
  arrival: number;
  lead: number;
  shortfall: CommandShortfall;
  isFollowing: boolean;
  /** Where the measurement was expected when the move began, and the setpoint last given. */
  origin: number;
  given: number;
  model: LoopState;
}

/** In a scan of more steps than this, the loop has all but settled. */
const MAX_STEPS = 2000;
const SETTLED_TAILS = 5;

/** Plays a command, and runs a model of the PLC's loop on it, from which the next move starts. */
export class Commander {
  state: CommanderState;
  private readonly settings: SupervisedLoop;
  private readonly loop: PlcLoop;
  private readonly inverse: LoopInverse;

  constructor(settings: SupervisedLoop) {
    this.settings = settings;
    this.loop = new PlcLoop(settings.plant, settings.pid);
    this.inverse = new LoopInverse(this.loop);
    this.state = this.resting(0, 0);
  }

  get timeLeft(): number {
    return Math.max(0, this.state.arrival - this.state.now);
  }

  /** Whether the command has yet to come to rest, which can be well after the measurement has arrived. */
  get isPlaying(): boolean {
    const { command, now } = this.state;
    return this.timeLeft > 0 || command.parts.some(({ end }) => end > now);
  }

  get isSettled(): boolean {
    const { now, arrival } = this.state;
    return !this.isPlaying && (arrival === 0 || now > arrival + SETTLED_TAILS * this.loop.responseTime);
  }

  restore(saved: CommanderState): void {
    checkCommand(saved.command);
    for (const field of ["now", "arrival", "lead", "origin", "given"] as const) requireFinite(field, saved[field]);
    if (!this.loop.accepts(saved.model)) refuseValue("model", saved.model, "be a state of this loop");
    this.state = structuredClone(saved);
  }

  restOn(setpoint: number, op: number): void {
    this.state = this.resting(setpoint, op);
  }

  /** Ends any move on a setpoint that somebody else has given. */
  yieldTo(setpoint: number): void {
    const { model } = this.state;
    const command = {
      ...steadyCommand(setpoint),
      low: Math.min(setpoint, model.pv),
      high: Math.max(setpoint, model.pv),
    };
    this.state = { ...this.resting(setpoint, model.op), command, model, arrival: Number.MIN_VALUE };
  }

  advance(seconds: number): void {
    const { state, loop } = this;
    const needed = Math.ceil(seconds / loop.resolution);
    const step = needed > MAX_STEPS ? loop.resolution : seconds / needed;
    for (let i = Math.min(needed, MAX_STEPS); i > 0; i--)
      loop.step(state.model, state.given, step, this.settings.actuator);
    state.now += seconds;
  }

  /** The setpoint to hold for the coming period: a hold lags by half of it. */
  give(period: number): number {
    const { state } = this;
    state.given = this.inverse.at(state.command, state.now + period / 2);
    return state.given;
  }

  request(goal: CommandRequest["goal"], period: number, range?: CommandRequest["range"]): CommandRequest {
    const { command, now, model, isFollowing, lead } = this.state;
    const parts = command.parts.map(({ path, start, end }) => ({ path, start: start - now, end: end - now }));
    // Once a move is over, the next starts from its target, whatever is left of the model's tail.
    const start = this.timeLeft > 0 || parts.length === 0 ? clamp(model.pv, command.low, command.high) : command.target;
    const present = { target: command.target, parts, low: start, high: start };
    const followingLead = isFollowing ? lead : undefined;
    return { ...this.settings, from: structuredClone(model), present, followingLead, goal, period, range };
  }

  /** `waited` is the time since the request. A move from rest starts that much later; any other joins in. */
  adopt({ command, outcome, lead, shortfall, isFollowing }: FoundCommand, waited = 0, isFromRest = true): void {
    const { model, given } = this.state;
    const arrival = Math.max(outcome.settlingTime, Number.MIN_VALUE);
    const timing = isFromRest ? { now: 0, lead: lead + waited } : { now: waited, lead };
    this.state = { command, ...timing, arrival, shortfall, isFollowing, origin: model.pv, given, model };
  }

  private resting(setpoint: number, op: number): CommanderState {
    return {
      command: steadyCommand(setpoint),
      now: 0,
      arrival: 0,
      lead: this.settings.plant.delay,
      shortfall: "none",
      isFollowing: false,
      origin: setpoint,
      given: setpoint,
      model: this.loop.rest(setpoint, op),
    };
  }
}
