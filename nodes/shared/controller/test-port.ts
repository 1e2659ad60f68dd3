import type { Controller } from "../../../lib/control/controller.ts";
import type { Mode } from "../../../lib/control/output-settings.ts";
import { Refusal } from "../../../lib/refusal.ts";
import type { Loop } from "../loop/loop-node.ts";
import type { Scan } from "../loop/scan.ts";
import type { Plain } from "../plain.ts";
import type { Host } from "../runtime/host.ts";
import { type Declaration, readSettings } from "../settings/declaration.ts";
import { reasonFor } from "./explain.ts";
import type { Wiring } from "./wiring.ts";

/** What a plant test wants of the output on one scan, and the range that it will ever ask for. */
export interface TestRequest {
  op: number;
  low: number;
  high: number;
}

/** A running test, as its controller sees it. */
export interface Tester {
  /**
   * Called on each signed scan with good measurements, which are unfiltered. `op` is the output since the scan before.
   * Undefined leaves the output to the controller.
   */
  drive(dt: number, measurements: number[], op: number): TestRequest | undefined;
  /** The controller has ended the test, and has its output back. */
  lose(reason: string): void;
}

const ports = new Map<string, TestPort>();
const signers = new Map<string, (controllerId: string) => void>();

/** Hears, until the node closes, which controller reads the scans that `signForTuning` marks. */
export function listenForController(host: Host, listener: (controllerId: string) => void): void {
  const { id } = host.node;
  signers.set(id, host.guard(listener));
  host.onClose(() => void signers.delete(id));
}

export function signForTuning(scan: Scan, nodeId: string): void {
  scan.message.tunedBy = nodeId;
}

/** The way into a running controller. Look it up each time, since a deploy replaces it. */
export function findTestPort(controllerId: string | null): TestPort | undefined {
  return controllerId === null ? undefined : ports.get(controllerId);
}

interface Session {
  tester: Tester;
  tunerId: string;
  mode: Mode;
  goal: number;
  hasOutput: boolean;
}

/** A controller's side of the link to a tuner. A test has the output for one signed scan at a time. */
export class TestPort {
  /** Whether a test is running. */
  isInUse = false;
  readonly declaration: Declaration;

  private readonly loop: Loop<unknown, unknown>;
  private readonly controller: Controller;
  private readonly wiring: Wiring;
  private readonly announce: () => void;
  private session?: Session;

  constructor(
    loop: Loop<unknown, unknown>,
    declaration: Declaration,
    controller: Controller,
    wiring: Wiring,
    announce: () => void,
  ) {
    this.loop = loop;
    this.declaration = declaration;
    this.controller = controller;
    this.wiring = wiring;
    this.announce = announce;
    const { host } = loop;
    ports.set(host.node.id, this);
    host.onClose(() => {
      ports.delete(host.node.id);
      const wasLent = controller.outputs[0].isLent;
      this.end("the controller was stopped or deployed");
      if (wasLent) announce();
    });
  }

  get kind(): string {
    return this.loop.host.kind;
  }

  /** Those in a table's first row are given under their plain names too. */
  get settings(): Plain {
    const settings = this.loop.settings as Plain & { measurements?: Plain[]; actuators?: Plain[] };
    return { ...settings, ...settings.measurements?.[0], ...settings.actuators?.[0] };
  }

  get mode(): Mode {
    return this.controller.outputs[0].mode;
  }

  /** Admits a test, or refuses it with the reason. */
  check(): void {
    const { outputs } = this.controller;
    const [{ regime, isHeld, op }] = outputs;
    const refuse = (why: string): never => {
      throw new Refusal("controller-not-ready", `a test cannot start, since ${why}`);
    };
    if (outputs.length > 1) refuse("the controller has more than one output");
    if (this.wiring.wording.isCoupled && this.controller.measurements.length > 1)
      refuse("the controller has more than one measurement");
    if (this.session) refuse("another tuner is testing this controller");
    if ((regime !== "auto" && regime !== "manual") || isHeld || Number.isNaN(op) || this.controller.situation.isFaulty)
      refuse(`the controller needs a good measurement, in auto or manual, and says "${this.reason()}"`);
  }

  begin(tunerId: string, tester: Tester): void {
    this.session = { tester, tunerId, mode: this.controller.outputs[0].mode, goal: this.goal(), hasOutput: false };
    this.isInUse = true;
  }

  /** Ends a test from the tuner's side. The output goes back at once, or with `isInScan` on the scan in hand. */
  release(tester: Tester, isInScan: boolean): void {
    if (this.session?.tester !== tester) return;
    const wasLent = this.controller.outputs[0].isLent;
    this.close();
    if (wasLent && !isInScan) this.announce();
  }

  /** Before each step on a scan: takes the signature off, and asks the test for its output. */
  consult(scan: Scan): void {
    const { controller, session } = this;
    const { tunedBy } = scan.message;
    delete scan.message.tunedBy;
    if (typeof tunedBy === "string") signers.get(tunedBy)?.(this.loop.host.node.id);
    if (!session || !controller.measurements[0].pv.isGood) return;
    const [output] = controller.outputs;
    if (tunedBy !== session.tunerId) this.end("a measurement reached the controller without passing the tuner");
    else if (scan.gap) this.end("there was a gap in the scans");
    // Whatever has taken the output back is named after the step.
    else if (output.mode === session.mode && output.isLent === session.hasOutput) this.ask(session, scan.dt);
  }

  /** After each step: ends a test that anything else has a claim against. */
  review(): void {
    const { session, controller } = this;
    if (!session) return;
    const [output] = controller.outputs;
    const { isInterlocked, isTracking, isFaulty } = controller.situation;
    if (isInterlocked) this.end("the interlock came on");
    else if (isTracking) this.end("something else took over the actuator");
    else if (output.mode !== session.mode) this.end(`the mode was changed to ${output.mode}`);
    else if (isFaulty) this.end("the measurement went bad or stopped coming");
    else if (output.isLent !== session.hasOutput) this.end("there was a gap in the scans");
    else if (!Object.is(this.goal(), session.goal)) this.end("the setpoint was changed");
    else if (output.isLent && output.readBack.isOverride)
      this.end("applied did not follow the output. If the actuator is only slow, raise the controller's appliedLag");
  }

  overrule(): void {
    this.end("an operator gave the controller a command");
  }

  /** Checks settings as a command, and gives those that have an effect. Without one on a gain, it refuses. */
  checkSettings(changes: Plain): Plain {
    const { fields } = this.declaration;
    const settings = readSettings(this.declaration, { ...this.settings, ...changes });
    const isUsed = (name: string): boolean => fields[name].when?.(settings) !== false;
    if (!isUsed("kp"))
      throw new Refusal("scheduled", "the controller's schedule sets its gains. Enter the advice there");
    return Object.fromEntries(Object.entries(changes).filter(([name]) => isUsed(name)));
  }

  command(settings: Plain): void {
    this.loop.host.node.receive({ command: settings });
  }

  private ask(session: Session, dt: number): void {
    const { measurements, outputs } = this.controller;
    const [output] = outputs;
    const request = session.tester.drive(
      dt,
      measurements.map(({ pv }) => pv.value),
      output.op,
    );
    if (!request || this.session !== session) return;
    if (!session.hasOutput) output.lend(request.low, request.high);
    session.hasOutput = true;
    output.testOp = request.op;
  }

  /** What the operator wants. A shaping node's `sp` is not that, as it rests on the measurement during a test. */
  private goal(): number {
    const { setpoints, outputs } = this.controller;
    if (outputs[0].mode !== "auto") return Number.NaN;
    return this.wiring.isShaped ? setpoints[0].target.value : setpoints[0].wanted;
  }

  private reason(): string {
    return reasonFor(this.controller, 0, this.wiring.wording);
  }

  private end(reason: string): void {
    const { session } = this;
    this.close();
    session?.tester.lose(reason);
  }

  private close(): void {
    this.session = undefined;
    this.isInUse = false;
    this.controller.outputs[0].isLent = false;
  }
}
