import { DataType, type Namespace, type UAObject, type UAVariable } from "node-opcua";
import { Simulator } from "../../lib/model/simulator.ts";
import { Handover } from "./handover.ts";

/** Fitted to a step test on a real rig: °C per %, and seconds. */
const RIG = { num: [0.6976], den: [146.6, 1], delay: 16.6 };
const SPEED = 10;
const AMBIENT = 21;
const START_OUTPUT = 30;
const SAFE_OUTPUT = 0;
/** Far more than three periods of 0.1 s, so that a busy computer does not trip it. */
const HEARTBEAT_TIMEOUT = 1.5;

/** Adds one heater's tags, and returns its program, to be run once per `cycle` seconds. */
export function addHeater(namespace: Namespace, parent: UAObject, loop: string, cycle: number): () => void {
  const folder = namespace.addFolder(parent, { browseName: loop, nodeId: `s=${loop}` });
  const addTag = (signal: string, dataType: DataType, value: number | boolean, writable = false): UAVariable => {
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
