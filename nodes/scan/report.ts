import type { Message, Status } from "../shared/runtime/host.ts";
import type { Gathered } from "./gatherer.ts";

export function describeGathered({ signals, quality }: Gathered): Status {
  const bad = Object.entries(quality);
  const count = Object.keys(signals).length;
  if (count === 0) return { fill: "yellow", shape: "ring", text: "waiting" };
  if (bad.length === 0) return { fill: "green", shape: "dot", text: count === 1 ? "1 signal" : `${count} signals` };
  const fill = bad.every(([, reason]) => reason === "waiting") ? "yellow" : "red";
  return { fill, shape: "ring", text: bad.length === 1 ? bad[0].join(" ") : `${bad.length} of ${count} bad` };
}

/** The scan to send, unless it would hold no signal. */
export function scanMessage(gathered: Gathered, time: number, period: number, loop: string): Message | undefined {
  const { signals, quality, sourceTime } = gathered;
  if (Object.keys(signals).length === 0) return undefined;
  const message: Message = { payload: { time, ...signals }, period };
  if (loop !== "") message.topic = loop;
  if (Object.keys(quality).length > 0) message.quality = { ...quality };
  if (Object.keys(sourceTime).length > 0) message.sourceTime = sourceTime;
  return message;
}
