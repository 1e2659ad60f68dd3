import type { EmbeddedNodeRed } from "../../support/node-red.ts";

/**
 * A kind of controller, as the shared suite drives it. Its loop must rest at pv = sp = 50 with the tested output at
 * 50, be able to reach 40 and 60, and settle within 300 scans of 1 s. With `sign` -1 every measurement and setpoint
 * is negated and the output is not, which makes it a cooling loop.
 */
export interface Subject {
  name: string;
  /** The controller, with id "c" and wired to "out", and the config nodes that it needs. */
  nodes(settings: object, sign: number): object[];
  /** Makes the plant: it takes the latest payload with an output, and gives the measurements one second later. */
  plant?(sign: number): (outputs: Record<string, number>) => Record<string, number>;
  /** What ends the tested output's signals and settings, as "2" does in op2 and opMax2. */
  suffix?: string;
  /** What ends the tested measurement's, as "1" does in pv1 and sp1. The plant still calls it pv. */
  pvSuffix?: string;
  /** A command that changes the gains a good deal, and a setting that is not allowed. */
  retune(sign: number): object;
  invalid: object;
  /** Signals that keep the loop short of a setpoint of 55 while the tested output is at most 53, if it takes any. */
  beyondReach?: object;
}

const PER_OUTPUT = /^(op|applied|ff|opMin|opMax|opRate|opStart|opSafe|appliedBand|appliedLag)$/;
const PER_MEASUREMENT = /^(pv|sp|target|pvMin|pvMax|pvFilter|spSource|spRate|spTracksPv)$/;

/** A lag of 10 s with a gain of 1. */
function lag(sign: number) {
  let pv = 50;
  return ({ op = 50 }) => {
    pv += (op - pv) * -Math.expm1(-0.1);
    return { pv: sign * pv };
  };
}

/** One controller in a real flow, with a plant round it. Names are those of a controller with one output. */
export class Rig {
  time = 1_790_000_000_000;
  /** The measurements that the next scan will carry. */
  measured: Record<string, number>;
  /** The latest message that carried an output. */
  last;

  private readonly red: EmbeddedNodeRed;
  private readonly subject: Subject;
  private readonly sign: number;
  private readonly plant;

  constructor(red: EmbeddedNodeRed, subject: Subject, sign = 1) {
    this.red = red;
    this.subject = subject;
    this.sign = sign;
    this.plant = (subject.plant ?? lag)(sign);
    this.measured = this.plant({});
  }

  key(name: string) {
    if (PER_MEASUREMENT.test(name)) return name + (this.subject.pvSuffix ?? "");
    return PER_OUTPUT.test(name) ? name + (this.subject.suffix ?? "") : name;
  }

  keyed(values: object) {
    return Object.fromEntries(Object.entries(values).map(([name, value]) => [this.key(name), value]));
  }

  flow(settings = {}) {
    // A long time-out, so that a slow machine is not taken for silence.
    return this.subject.nodes(this.keyed({ sp: 50 * this.sign, opStart: 50, timeout: 100, ...settings }), this.sign);
  }

  async deploy(settings = {}) {
    await this.red.deploy([...this.flow(settings), { id: "out", type: "sink", wires: [] }]);
    return this;
  }

  get op(): number {
    return this.last?.payload[this.key("op")];
  }

  get quality() {
    return this.last?.quality?.[this.key("op")];
  }

  get details() {
    const [details] = Object.values(this.last.details);
    return this.subject.suffix ? details[this.key("op")] : details;
  }

  /** The message of the next scan, `seconds` after the last. */
  next(signals = {}, seconds = 1) {
    this.time += seconds * 1000;
    return { topic: "loop", period: 1, payload: { time: this.time, ...this.keyed({ ...this.measured, ...signals }) } };
  }

  async send(msg) {
    const answers = await this.red.send("c", msg, { hops: 2 });
    this.note(answers.at(-1));
    return answers;
  }

  note(answer) {
    if (answer?.payload?.[this.key("op")] !== undefined) this.last = answer;
  }

  /** One scan with the plant frozen. Gives the output. */
  async scan(signals = {}, seconds = 1) {
    await this.send(this.next(signals, seconds));
    return this.op;
  }

  /** Scans with the plant frozen. */
  async repeat(scans: number, signals = {}) {
    for (let scan = 0; scan < scans; scan++) await this.scan(signals);
    return this.op;
  }

  /** Scans with the loop closed. `actuator` may stand between the output and the plant, and is then read back. */
  async run(scans: number, signals = {}, actuator?: (op: number) => number) {
    const outputs: number[] = [];
    for (let scan = 0; scan < scans; scan++) {
      outputs.push(await this.scan(actuator ? { ...signals, applied: actuator(this.op ?? 50) } : signals));
      this.advance(actuator?.(this.op));
    }
    return outputs;
  }

  advance(op = this.op) {
    this.measured = this.plant({ ...this.last?.payload, ...(op !== undefined && { [this.key("op")]: op }) });
  }

  command(command: object) {
    return this.send({ command: this.keyed(command) });
  }
}
