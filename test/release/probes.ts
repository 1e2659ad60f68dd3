import { runningLoops } from "../../nodes/shared/sidebar/running.ts";
import { until } from "../support/waiting.ts";

/** A saved flow with its debug node turned into the tests' sink. */
export const withSink = (flows) => flows.map((node) => (node.type === "debug" ? { ...node, type: "sink" } : node));

/** Gives a node a message, and waits for the one that it causes at the end of the wire. */
export async function answerTo(red, id: string, message) {
  const from = red.received().length;
  red.node(id).receive({ ...structuredClone(message), asked: from });
  const isAnswer = ({ asked }) => asked === from;
  return until(() => red.received().slice(from).find(isAnswer), `an answer from ${id}`);
}

/** The ways to see what a node holds. A fixture names one for each thing that must come back, so none may go. */
const LOOKS = {
  answer: async (red, { node, message }) => (await answerTo(red, node, message)).payload,
  settings: (_red, { node }) => runningLoops.get(node).settings,
  firstScan: async (red, { topic }) => (await until(() => red.received().find((each) => each.topic === topic))).payload,
  async route(red, { node, path }) {
    const request = { method: "POST", headers: { "content-type": "application/json" }, body: `{"id":"${node}"}` };
    return (await fetch(`${red.url}/loopwright/${path}`, request)).json();
  },
};

export const look = (red, probe) => LOOKS[probe.look](red, probe);

/** Where `actual` departs from `expected`. It may hold more, as a later version's answer will. */
export function departures(actual, expected, tolerance = 1e-9, path = ""): string[] {
  if (typeof expected === "object" && expected !== null) {
    const entries = Object.entries(expected);
    return entries.flatMap(([key, value]) => departures(actual?.[key], value, tolerance, `${path}.${key}`));
  }
  const areNumbers = typeof expected === "number" && typeof actual === "number";
  const isSame = areNumbers ? Math.abs(actual - expected) <= tolerance : actual === expected;
  return isSame ? [] : [`${path} is ${JSON.stringify(actual)}, not ${JSON.stringify(expected)}`];
}
