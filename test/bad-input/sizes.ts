import { designMpc } from "../../lib/control/mpc/design.ts";
import { describePlant } from "../../lib/control/mpc/plant.ts";
import { requireDelayFits } from "../../lib/model/delay-line.ts";
import { parseEquations } from "../../lib/model/equations.ts";
import { parseTransferFunction } from "../../lib/model/expression.ts";
import { compileFormula } from "../../lib/model/formula.ts";
import { parseMatrix } from "../../lib/model/matrix-text.ts";
import { parseStateSpace } from "../../lib/model/state-space-text.ts";
import { readEntries } from "../../lib/model/transfer-matrix-text.ts";
import { parseTable } from "../../lib/numerics/table-text.ts";
import { readRecord } from "../../lib/records/read-record.ts";
import { checkPlan } from "../../lib/trajectory/plan.ts";
import { buildModel } from "../../nodes/model/build.ts";
import { tuningOf } from "../../nodes/mpc/build.ts";
import { toDisplayScan } from "../../nodes/mqtt/display.ts";
import { Gate } from "../../nodes/mqtt/gate.ts";
import { loopTopic } from "../../nodes/shared/mqtt/topics.ts";
import { readSettings } from "../../nodes/shared/settings/declaration.ts";

const declarationOf = (name: string) => require(`../../nodes/${name}/declaration.js`).declaration;
const list = (count: number, make) => Array.from({ length: count }, (_, index) => make(index));
const nested = (depth: number, inner: string) => "(".repeat(depth) + inner + ")".repeat(depth);
const setting =
  (node: string, name: string, make = (size) => size) =>
  (size: number) =>
    declarationOf(node).fields[name].parse(make(size), name);
const rows = (node: string, name: string, row) =>
  setting(node, name, (count) => Array.from({ length: count }).fill(row));
const plan = (axes: number, pieces: number) => {
  const axis = { final: 1, pieces: Array.from({ length: pieces }).fill({ duration: 1, derivatives: [1] }) };
  return { id: "a", elapsed: 0, axes: Array.from({ length: axes }).fill(axis) };
};

function mpc(tuning: object, delay = 0) {
  const model = buildModel(readSettings(declarationOf("model"), { kind: "lags", gain: 1, lag: 50, delay }));
  const plant = describePlant({ models: [{ at: 0, model }], disturbanceModel: null });
  const settings = readSettings(declarationOf("mpc"), { model: "model", period: 1, ...tuning });
  return designMpc(plant, tuningOf(settings, plant));
}

function mqttCommand(bytes: number) {
  const gate = new Gate([{ loop: "a", field: "sp", min: 0, max: 9, to: "" }], { maxAge: 5, allowUnstamped: true });
  const verdict = gate.judge({ payload: Buffer.from('{"sp": 1}'.padEnd(bytes)), retained: false }, 0);
  if ("refusal" in verdict) throw verdict.refusal;
}

/** For a row of docs/limits.md, something of the given size put to the code that takes it. */
export const SIZES: Record<string, (size: number) => unknown> = {
  "Transfer function": (size) => parseTransferFunction("1/(s+1)".padEnd(size, "*1").replace(/\*$/, "0")),
  "Curve formula": (size) => compileFormula("x".padEnd(size, "+1").replace(/\+$/, "0"), ["x"]),
  "Brackets in a transfer function": (size) => parseTransferFunction(`1/${nested(size, "s+1")}`),
  "Brackets in a formula": (size) => compileFormula(nested(size, "x"), ["x"]),
  "Order of a transfer function": (size) => parseTransferFunction(`1/(${"(s+1)".repeat(size)})`),
  "Power of `s`": (size) => parseTransferFunction(`1/(s+1)^${size}`),
  Matrix: (size) => parseMatrix("1".padEnd(size, " 1"), "matrixA"),
  "Inputs or outputs of a model": (size) =>
    readEntries(`[${list(size, () => "1/(s+1)").join(", ")}]`, parseTransferFunction),
  "States in state space": (size) =>
    parseStateSpace({
      matrixA: `${"1 ".repeat(size)}\n`.repeat(Math.min(size, 1000)),
      matrixB: "1\n".repeat(size),
      matrixC: "1 ".repeat(size),
      matrixD: "",
      inputDelay: null,
    }),
  Equations: (size) => parseEquations("dx/dt = u - x\ninput u = 0\noutput y = x".padEnd(size, "\n")),
  "States in equations": (size) =>
    parseEquations(`${list(size, (i) => `dx${i}/dt = u - x${i}\n`).join("")}input u = 0\noutput y = x0`),
  "Parameters in equations": (size) =>
    parseEquations(
      `${list(size, (i) => `parameter a${i} = 1\n`).join("")}dx/dt = u - x + ${list(size, (i) => `a${i}`).join("+")}\ninput u = 0\noutput y = x`,
    ),
  "Substeps in a period": setting("plant", "substeps"),
  "Simulated dead time": (size) => requireDelayFits(size, 1),
  "Curve table": (size) =>
    parseTable(
      list(20_000, (i) => `${i}\t${i}\n`)
        .join("")
        .padEnd(size),
      1,
    ),
  "`mpc` horizon": (horizon) => mpc({ horizon }),
  "`mpc` moves planned": (controlHorizon) => mpc({ horizon: 300, controlHorizon }),
  "`mpc` dead time": (delay) => mpc({ horizon: 500 }, delay),
  "`observer` horizon": setting("observer", "horizon"),
  "`pid` schedule": rows("pid", "schedule", { at: 1, kp: 1 }),
  Recipe: rows("trajectory", "recipe", { to: 1 }),
  Waypoints: rows("trajectory", "waypoints", { position: 1 }),
  "Axes of a trajectory": setting("trajectory", "axes"),
  "Loops in a minimum-time move": rows("feedforward", "loopLimits", { channel: 1 }),
  "Pieces in `msg.plan`": (size) => checkPlan(size > 1e6 ? plan(100, 100_000) : plan(1, size)),
  "Axes in `msg.plan`": (size) => checkPlan(plan(size, 0)),
  "`timeout`": setting("pid", "timeout", (days) => days * 86_400),
  "Text setting": setting("pid", "name", (size) => "a".repeat(size)),
  "OPC UA tags in a node": rows("opcua-read", "tags", { signal: "pv", nodeId: "ns=1;s=pv" }),
  "Signals gathered into a scan": rows("scan", "signals", { signal: "pv", topic: "a" }),
  "Signals in a published scan": (size) => toDisplayScan(Object.fromEntries(list(size, (i) => [`pv${i}`, 1])), {}, 0),
  "Loop's name in a topic": (size) => loopTopic("loopwright", "a".repeat(size), "scan"),
  "MQTT command": mqttCommand,
  "Loops in a `monitor`": setting("monitor", "maxLoops"),
  "Columns or tags in a file": (size) =>
    readRecord(`${"1,".repeat(size - 1)}1\n`.repeat(3), { timeColumn: "none", separator: "comma" }),
  "Line in a file": (size) => readRecord(`time,pv\n1,2\n${"2,3".padEnd(size)}\n3,4\n`),
};

/** Reading these at their limit takes seconds, so only the refusal is tried. */
export const REFUSED_ONLY: Record<string, (size: number) => unknown> = {
  File: (size) => readRecord(new Uint8Array(Math.min(size, 1e9))),
};
