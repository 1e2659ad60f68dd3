import { Simulator } from "../../../lib/model/simulator.ts";
import type { TransferFunction } from "../../../lib/model/transfer-function.ts";
import { HEATER } from "../../lib/feedforward/open-loop.ts";

export const HEATER_TEXT = "0.6976*exp(-16.6s)/(146.6s+1)";
export const FINAL_FF = 10 / 0.6976;

/** `feedforward`, with a `trajectory` before it and a `pid` after it if their settings are given. */
export function flow({ expression = HEATER_TEXT, feedforward = {}, trajectory = null, pid = null, to = "out" }) {
  const range = { opMin: 0, opMax: 100 };
  return [
    { id: "model", type: "loopwright-model", expression },
    { id: "ff", type: "loopwright-feedforward", model: "model", ...range, ...feedforward, wires: [[pid ? "pid" : to]] },
    ...(trajectory ? [{ id: "path", type: "loopwright-trajectory", ...trajectory, wires: [["ff"]] }] : []),
    ...(pid ? [{ id: "pid", type: "loopwright-pid", kp: 6.33, ti: 132.8, ...range, ...pid, wires: [[to]] }] : []),
  ];
}

/** A plant outside Node-RED that is scanned once a second. With no controller, it gets its first output plus `ff`. */
export class Rig {
  readonly history = [];
  readonly start: number;
  time = 0;
  pv: number;
  op: number;
  private readonly simulator: Simulator;
  private readonly state;
  private readonly opStart: number;
  /** The output that counts as 0 to the model, as the one that holds a level still. */
  private readonly balance: number;
  private readonly send;

  constructor(send, { op = 30, model = HEATER as TransferFunction, balance = 0 } = {}) {
    this.send = send;
    this.simulator = new Simulator(model, 1);
    this.state = this.simulator.rest(op - balance);
    this.opStart = op;
    this.balance = balance;
    this.op = op;
    this.pv = 21 + this.simulator.output(this.state);
    this.start = this.pv;
  }

  /** Runs for `seconds` with the target `change` above the start, and gives the messages that came back. */
  async run(seconds: number, change: number, signals = {}) {
    const from = this.history.length;
    for (let i = 0; i < seconds; i++) {
      const time = 1_790_000_000_000 + 1000 * this.time;
      const payload = { time, target: this.start + change, pv: this.pv, applied: this.op, ...signals };
      const message = await this.send({ topic: "heater", period: 1, payload });
      this.op = message.payload.op ?? this.opStart + message.payload.ff;
      this.history.push({ ...message.payload, moved: this.pv - this.start, message });
      this.coast(1);
    }
    return this.history.slice(from);
  }

  /** Time passes with no scans. */
  coast(seconds: number) {
    this.pv = 21 + this.simulator.step(this.state, this.op - this.balance, seconds);
    this.time += seconds;
  }
}

/** Sends a scan into an embedded Node-RED and gives the answer to it. */
export function into(red, id: string) {
  return async (message) => (await red.send(id, message)).find(({ payload }) => payload.time === message.payload.time);
}
