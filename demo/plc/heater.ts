import { DataType, type Namespace, type UAObject, type UAVariable } from "node-opcua";
import { Pid } from "../../lib/control/pid.ts";
import { Simulator } from "../../lib/model/simulator.ts";
import { Handover } from "./handover.ts";
import { RemoteSetpoint } from "./remote-setpoint.ts";

/** Fitted to a step test on a real rig: °C per %, and seconds. */
const RIG = { num: [0.6976], den: [146.6, 1], delay: 16.6 };
const SPEED = 10;
const AMBIENT = 21;
const START_OUTPUT = 30;
const SAFE_OUTPUT = 0;
/** Far more than three periods of 0.1 s, so that a busy computer does not trip it. */
const HEARTBEAT_TIMEOUT = 1.5;
const PI = { kp: 6.33, ti: 132.8 / SPEED };

type AddTag = (signal: string, dataType: DataType, value: number | boolean, writable?: boolean) => UAVariable;

function tagFolder(namespace: Namespace, parent: UAObject, loop: string): AddTag {
  const folder = namespace.addFolder(parent, { browseName: loop, nodeId: `s=${loop}` });
  return (signal, dataType, value, writable = false) => {
    const access = writable ? "CurrentRead | CurrentWrite" : "CurrentRead";
    const tag = namespace.addVariable({
      componentOf: folder,
      browseName: signal,
      nodeId: `s=${loop}.${signal}`,
      dataType,
      accessLevel: access,
      userAccessLevel: access,
    });
    tag.setValueFromSource({ dataType, value });
    return tag;
  };
}

/** Adds one heater's tags, and returns its program, to be run once per `cycle` seconds. */
export function addHeater(namespace: Namespace, parent: UAObject, loop: string, cycle: number): () => void {
  const addTag = tagFolder(namespace, parent, loop);
  const plant = new Simulator(RIG, cycle * SPEED);
  const state = plant.rest(START_OUTPUT);
  const handover = new Handover({ start: START_OUTPUT, safe: SAFE_OUTPUT, timeout: HEARTBEAT_TIMEOUT });
  const pv = addTag("pv", DataType.Float, AMBIENT + plant.output(state));
  const applied = addTag("applied", DataType.Float, handover.applied);
  const track = addTag("track", DataType.Boolean, handover.track);
  const op = addTag("op", DataType.Float, START_OUTPUT, true);
  const heartbeat = addTag("heartbeat", DataType.Int16, 0, true);

  return () => {
    pv.setValueFromSource({ dataType: DataType.Float, value: AMBIENT + plant.step(state, handover.applied) });
    handover.step(cycle, heartbeat.readValue().value.value, op.readValue().value.value);
    applied.setValueFromSource({ dataType: DataType.Float, value: handover.applied });
    track.setValueFromSource({ dataType: DataType.Boolean, value: handover.track });
  };
}

/** As `addHeater`, for a heater whose PI controller runs here and takes only a setpoint. */
export function addControlledHeater(namespace: Namespace, parent: UAObject, loop: string, cycle: number): () => void {
  const addTag = tagFolder(namespace, parent, loop);
  const plant = new Simulator(RIG, cycle * SPEED);
  const state = plant.rest(START_OUTPUT);
  const start = AMBIENT + plant.output(state);
  const pid = new Pid({ ...PI, opStart: START_OUTPUT });
  const setpoint = new RemoteSetpoint({ start, timeout: HEARTBEAT_TIMEOUT });
  const pv = addTag("pv", DataType.Float, start);
  const applied = addTag("applied", DataType.Float, START_OUTPUT);
  const [sp, spCommand, target] = ["sp", "spCommand", "target"].map((name) =>
    addTag(name, DataType.Float, start, true),
  );
  const heartbeat = addTag("heartbeat", DataType.Int16, 0, true);
  const read = (tag: UAVariable): number => tag.readValue().value.value;
  let op = START_OUTPUT;

  return () => {
    const temperature = AMBIENT + plant.step(state, op);
    setpoint.step(cycle, {
      sp: read(sp),
      spCommand: read(spCommand),
      target: read(target),
      heartbeat: read(heartbeat),
    });
    op = pid.step({ sp: setpoint.sp, pv: temperature, dt: cycle }).op;
    pv.setValueFromSource({ dataType: DataType.Float, value: temperature });
    applied.setValueFromSource({ dataType: DataType.Float, value: op });
    sp.setValueFromSource({ dataType: DataType.Float, value: setpoint.sp });
  };
}
