import type { NodeAPI } from "node-red";
import { defaultTimeout } from "../shared/loop/scan-clock.ts";
import { liveTime } from "../shared/runtime/clock.ts";
import type { Message, Status } from "../shared/runtime/host.ts";
import { registerNode } from "../shared/runtime/register.ts";
import { declaration } from "./declaration.ts";
import { type Gathered, Gatherer } from "./gatherer.ts";

function describe({ signals, quality }: Gathered): Status {
  const bad = Object.entries(quality);
  const count = Object.keys(signals).length;
  if (count === 0) return { fill: "yellow", shape: "ring", text: "waiting" };
  if (bad.length === 0) return { fill: "green", shape: "dot", text: count === 1 ? "1 signal" : `${count} signals` };
  const fill = bad.every(([, reason]) => reason === "waiting") ? "yellow" : "red";
  return { fill, shape: "ring", text: bad.length === 1 ? bad[0].join(" ") : `${bad.length} of ${count} bad` };
}

export default function (RED: NodeAPI): void {
  registerNode(
    RED,
    declaration,
    (host) => {
      const { period, loop, timeout, signals: rows } = host.settings;
      const gatherer = new Gatherer(rows, timeout ?? defaultTimeout(period));
      host.showStatus(describe(gatherer.gather(liveTime() / 1000)));

      host.every(period, (time) => {
        const gathered = gatherer.gather(liveTime() / 1000);
        const { signals, quality, sourceTime } = gathered;
        if (Object.keys(signals).length === 0) return;
        host.showStatusSoon(() => describe(gathered));
        const message: Message = { payload: { time, ...signals }, period };
        if (loop !== "") message.topic = loop;
        if (Object.keys(quality).length > 0) message.quality = { ...quality };
        if (Object.keys(sourceTime).length > 0) message.sourceTime = sourceTime;
        host.node.send(message);
      });

      return {
        input(message, send) {
          const { topic, payload, quality, command, retain } = message;
          if (command !== undefined && command !== null) return send(message);
          gatherer.take({ topic: String(topic ?? ""), payload, quality, retained: retain === true }, liveTime() / 1000);
        },
      };
    },
    { passesScans: false },
  );
}
