import { setMaxListeners } from "node:events";
import { designLq } from "../../lib/control/lq/design.ts";
import { linearPlantOf } from "../../lib/control/lq/plant.ts";
import { designMpc } from "../../lib/control/mpc/design.ts";
import { describePlant } from "../../lib/control/mpc/plant.ts";
import { identify } from "../../lib/identification/identify.ts";
import { requireDelayFits } from "../../lib/model/delay-line.ts";
import { parseEquations } from "../../lib/model/equations.ts";
import { parseTransferFunction } from "../../lib/model/expression.ts";
import { compileFormula } from "../../lib/model/formula.ts";
import { parseMatrix } from "../../lib/model/matrix-text.ts";
import { parseStateSpace } from "../../lib/model/state-space-text.ts";
import { readEntries } from "../../lib/model/transfer-matrix-text.ts";
import { asStateSpace } from "../../lib/model/views.ts";
import { fitPoints } from "../../lib/numerics/table-fit.ts";
import { parseTable } from "../../lib/numerics/table-text.ts";
import { readRecord } from "../../lib/records/read-record.ts";
import { Refusal } from "../../lib/refusal.ts";
import { checkPlan } from "../../lib/trajectory/plan.ts";
import { parseDuration } from "../../lib/trajectory/time-text.ts";
import { problemOf, settingsFor } from "../../nodes/lq/setup.ts";
import { buildModel } from "../../nodes/model/build.ts";
import { tuningOf } from "../../nodes/mpc/build.ts";
import { toDisplayScan } from "../../nodes/mqtt/display.ts";
import { Gate } from "../../nodes/mqtt/gate.ts";
import { Thinner } from "../../nodes/mqtt/thinner.ts";
import { readTagList } from "../../nodes/opcua/tag-list.ts";
import { runJob, whenJobsDone } from "../../nodes/shared/jobs/run-job.ts";
import { loopTopic } from "../../nodes/shared/mqtt/topics.ts";
import { recordJob } from "../../nodes/shared/records/load-record.ts";
import { readSettings } from "../../nodes/shared/settings/declaration.ts";
import { statedLimit } from "./stated-limits.ts";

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

/** A matrix whose entries' orders add up to `states`, or as near as the largest matrix comes. */
function matrixOfOrder(states: number) {
  const size = states > 20 * 6 * 6 ? 12 : 6;
  const entry = (index: number) =>
    `1/(${1 + index / 100}s+1)^${Math.min(20, Math.floor((states + index) / size ** 2))}`;
  const rows = list(size, (row) => list(size, (column) => entry(size * row + column)).join(", "));
  return buildModel(readSettings(declarationOf("model"), { expression: `[${rows.join("; ")}]` }));
}

function blend(states: number) {
  const models = list(4, (at) => ({ at, model: matrixOfOrder(Math.floor((states + at) / 4)) }));
  return describePlant({ models, disturbanceModel: null });
}

/** Lags side by side, which one actuator drives and one measurement adds up. The last state is the integrator. */
function lq(states: number, design: string) {
  const count = Math.min(states - 1, statedLimit("Orders of a matrix's entries, added up"));
  const plant = {
    ...linearPlantOf(buildModel(readSettings(declarationOf("model"), { gain: 1, lag: 10 }))),
    a: list(count, (row) => list(count, (column) => (row === column ? -1 / (10 + row) : 0))),
    b: list(count, () => [1 / count]),
    c: [list(count, () => 1)],
    stateNames: list(count, (index) => `x${index}`),
    stateRest: list(count, () => 0),
  };
  return designLq(problemOf(settingsFor({ model: "model", design }, plant), plant), 1);
}

function stepTest(rows: number) {
  const time = new Float64Array(rows);
  if (rows > 1e6) return { time, op: time, pv: time };
  for (let row = 0; row < rows; row++) time[row] = row;
  const pv = time.map((second) => Math.max(0, 1 - Math.exp((1000 - second) / 20_000)));
  return { time, op: time.map((second) => Number(second >= 1000)), pv };
}

function pasteTags(characters: number) {
  const { columns } = declarationOf("opcua-read").fields.tags.control;
  const [problem] = readTagList("oven\tpv\tns=1;s=pv".padEnd(characters), columns).problems;
  if (problem) throw new Refusal("too-large", problem);
}

function publishLoops(count: number) {
  const nothing = () => undefined;
  const thinner = new Thinner(1, nothing, nothing);
  for (let loop = 0; loop < count; loop++) thinner.offer(String(loop), toDisplayScan({ pv: 1 }, {}, 0));
}

/** The background pool has one worker, so all jobs but one wait. */
async function queueJobs(count: number) {
  const stop = new AbortController();
  setMaxListeners(0, stop.signal);
  const options = { timeLimit: 60, isBackground: true, signal: stop.signal };
  let refusal;
  for (let job = 0; job <= count && !refusal; job++) {
    runJob(require.resolve("../../nodes/shared/records/load-record.js"), recordJob, {}, options).catch((error) => {
      if (error.code === "too-many-jobs") refusal = error;
    });
    await Promise.resolve();
  }
  stop.abort();
  await whenJobsDone();
  if (refusal) throw refusal;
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
  "Orders of a matrix's entries, added up": (size) => asStateSpace(matrixOfOrder(size)),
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
  "Names in equations": (size) =>
    parseEquations(`${list(size - 3, (i) => `a${i} = 1\n`).join("")}dx/dt = u - x\ninput u = 0\noutput y = x`),
  "Name in equations": (size) => parseEquations(`dx/dt = u - x\ninput u = 0\noutput ${"y".repeat(size)} = x`),
  "Substeps in a period": setting("plant", "substeps"),
  "Simulated dead time": (size) => requireDelayFits(size, 1),
  "Curve table": (size) =>
    parseTable(
      list(20_000, (i) => `${i}\t${i}\n`)
        .join("")
        .padEnd(size),
      1,
    ),
  "Segments of a fitted curve": (segments) => fitPoints(list(100, Number), list(100, Math.sqrt), { segments }),
  "`mpc` horizon": (horizon) => mpc({ horizon }),
  "`mpc` moves planned": (controlHorizon) => mpc({ horizon: 300, controlHorizon }),
  "`mpc` dead time": (delay) => mpc({ horizon: 500 }, delay),
  "`mpc` states": blend,
  "`mpc` states for a terminal set": (states) => mpc({ terminalSet: true, horizon: 100 }, Math.min(states - 1, 400)),
  "`lq` states": (size) => lq(size, "lq"),
  "`lq` states for H-infinity": (size) => lq(size, "h-infinity"),
  "`observer` horizon": setting("observer", "horizon"),
  "`pid` schedule": rows("pid", "schedule", { at: 1, kp: 1 }),
  Recipe: rows("trajectory", "recipe", { to: 1 }),
  "Ramp or soak time": (days) => parseDuration(`${days} days`, "soak"),
  Waypoints: rows("trajectory", "waypoints", { position: 1 }),
  "Axes of a trajectory": setting("trajectory", "axes"),
  "Loops in a minimum-time move": rows("feedforward", "loopLimits", { channel: 1 }),
  "Pieces in `msg.plan`": (size) => checkPlan(size > 1e6 ? plan(100, 100_000) : plan(1, size)),
  "Derivatives in a piece": (size) =>
    checkPlan({ ...plan(1, 0), axes: [{ final: 1, pieces: [{ duration: 1, derivatives: list(size, () => 0) }] }] }),
  "Axes in `msg.plan`": (size) => checkPlan(plan(size, 0)),
  "`timeout`": setting("pid", "timeout", (days) => days * 86_400),
  "Text setting": setting("pid", "name", (size) => "a".repeat(size)),
  "OPC UA tags in a node": rows("opcua-read", "tags", { signal: "pv", nodeId: "ns=1;s=pv" }),
  "Pasted tag list": pasteTags,
  "Signals gathered into a scan": rows("scan", "signals", { signal: "pv", topic: "a" }),
  "Signals in a published scan": (size) => toDisplayScan(Object.fromEntries(list(size, (i) => [`pv${i}`, 1])), {}, 0),
  "Loops published by one `mqtt`": publishLoops,
  "Loop's name in a topic": (size) => loopTopic("loopwright", "a".repeat(size), "scan"),
  "MQTT command": mqttCommand,
  "Loops in a `monitor`": setting("monitor", "maxLoops"),
  "Columns or tags in a file": (size) =>
    readRecord(`${"1,".repeat(size - 1)}1\n`.repeat(3), { timeColumn: "none", separator: "comma" }),
  "Line in a file": (size) => readRecord(`time,pv\n1,2\n${"2,3".padEnd(size)}\n3,4\n`),
  "Rows given to `identify`": (size) => identify(stepTest(size), { structure: "first-order" }),
  "Jobs waiting for a worker": queueJobs,
};

/** Reading these at their limit takes seconds, so only the refusal is tried. */
export const REFUSED_ONLY: Record<string, (size: number) => unknown> = {
  File: (size) => readRecord(new Uint8Array(Math.min(size, 1e9))),
  // The shortest rows there are, in the largest file, with the line ends that are hardest on memory.
  "Rows in a file": (size) => readRecord(Buffer.alloc(Math.min(2 * size, statedLimit("File")), "1\r")),
};
