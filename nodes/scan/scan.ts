import type { NodeAPI } from "node-red";
import { defaultTimeout } from "../shared/loop/scan-clock.ts";
import { liveTime } from "../shared/runtime/clock.ts";
import { registerNode } from "../shared/runtime/register.ts";
import { declaration } from "./declaration.ts";
import { Gatherer } from "./gatherer.ts";
import { describeGathered, scanMessage } from "./report.ts";

export default function (RED: NodeAPI): void {
  registerNode(
    RED,
    declaration,
    (host) => {
      const { period, loop, timeout, signals: rows } = host.settings;
      const gatherer = new Gatherer(rows, timeout ?? defaultTimeout(period));
      host.showStatus(describeGathered(gatherer.gather(liveTime() / 1000)));

      host.every(period, (time) => {
        const gathered = gatherer.gather(liveTime() / 1000);
        const message = scanMessage(gathered, time, period, loop);
        if (!message) return;
        host.showStatusSoon(() => describeGathered(gathered));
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
