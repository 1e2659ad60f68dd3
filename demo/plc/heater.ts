import { DataType, type Namespace, StatusCodes, type UAObject, type UAVariable } from "node-opcua";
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

const read = (tag: UAVariable): number => tag.readValue().value.value;
const isOn = (tag: UAVariable): boolean => tag.readValue().value.value === true;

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
  const handover = new Handover(HEARTBEAT_TIMEOUT);
  const pv = addTag("pv", DataType.Float, AMBIENT + plant.output(state));
  const applied = addTag("applied", DataType.Float, START_OUTPUT);
  const track = addTag("track", DataType.Boolean, true);
  const op = addTag("op", DataType.Float, START_OUTPUT, true);
  const heartbeat = addTag("heartbeat", DataType.Int16, 0, true);
  const forceLocal = addTag("forceLocal", DataType.Boolean, false, true);
  const sensorFault = addTag("sensorFault", DataType.Boolean, false, true);
  let fallback = START_OUTPUT;
  let power = START_OUTPUT;

  return () => {
    const status = isOn(sensorFault) ? StatusCodes.BadSensorFailure : StatusCodes.Good;
    pv.setValueFromSource({ dataType: DataType.Float, value: AMBIENT + plant.step(state, power) }, status);
    const outputs = handover.step(cycle, {
      heartbeat: read(heartbeat),
      op: read(op),
      fallback,
      forceLocal: isOn(forceLocal),
    });
    power = outputs.applied;
    if (!outputs.track) fallback = SAFE_OUTPUT;
    applied.setValueFromSource({ dataType: DataType.Float, value: power });
    track.setValueFromSource({ dataType: DataType.Boolean, value: outputs.track });
  };
}

/** As `addHeater`, for a heater whose PI controller runs here and takes only a setpoint. */
export function addControlledHeater(namespace: Namespace, parent: UAObject, loop: string, cycle: number): () => void {
  const addTag = tagFolder(namespace, parent, loop);
  const plant = new Simulator(RIG, cycle * SPEED);
  const state = plant.rest(START_OUTPUT);
  const start = AMBIENT + plant.output(state);
  const pid = new Pid({ ...PI, opStart: START_OUTPUT });
  const remote = new RemoteSetpoint(HEARTBEAT_TIMEOUT);
  const pv = addTag("pv", DataType.Float, start);
  const applied = addTag("applied", DataType.Float, START_OUTPUT);
  const [sp, spCommand, target] = ["sp", "spCommand", "target"].map((name) =>
    addTag(name, DataType.Float, Math.fround(start), true),
  );
  const heartbeat = addTag("heartbeat", DataType.Int16, 0, true);
  let op = START_OUTPUT;

  return () => {
    const temperature = AMBIENT + plant.step(state, op);
    const setpoint = remote.step(cycle, {
      sp: read(sp),
      spCommand: read(spCommand),
      target: read(target),
      heartbeat: read(heartbeat),
    });
    op = pid.step({ sp: setpoint, pv: temperature, dt: cycle }).op;
    pv.setValueFromSource({ dataType: DataType.Float, value: temperature });
    applied.setValueFromSource({ dataType: DataType.Float, value: op });
    sp.setValueFromSource({ dataType: DataType.Float, value: setpoint });
  };
}
