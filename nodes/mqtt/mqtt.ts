import type { NodeAPI } from "node-red";
import type { Broker } from "../shared/mqtt/broker.ts";
import type { LinkState } from "../shared/mqtt/link.ts";
import { lastLevel, loopTopic } from "../shared/mqtt/topics.ts";
import { isPlain } from "../shared/plain.ts";
import { liveTime } from "../shared/runtime/clock.ts";
import type { Message, Status } from "../shared/runtime/host.ts";
import { findService, registerNode } from "../shared/runtime/register.ts";
import { Actuators } from "./actuators.ts";
import { takeCommands } from "./commands.ts";
import { declaration } from "./declaration.ts";
import { encodeScan, toDisplayScan } from "./display.ts";
import { readSensors } from "./sensors.ts";
import { Thinner } from "./thinner.ts";

/** The name under which scans with no topic, and bare values, are published. */
const UNNAMED_LOOP = "default";

const STATUSES: Record<LinkState["name"], Status> = {
  connecting: { fill: "yellow", shape: "ring", text: "connecting" },
  connected: { fill: "green", shape: "dot", text: "connected" },
  offline: { fill: "red", shape: "ring", text: "disconnected" },
  refused: { fill: "red", shape: "ring", text: "refused by broker" },
  untrusted: { fill: "red", shape: "ring", text: "broker not trusted" },
};

export default function (RED: NodeAPI): void {
  registerNode(
    RED,
    declaration,
    (host) => {
      const broker = findService<Broker>(RED, "broker", host.settings.broker);
      const { link, prefix } = broker;
      const thinner = new Thinner(
        host.settings.interval,
        (seconds, act) => host.after(seconds, act),
        (topic, scan) => link.publish(topic, encodeScan(scan)),
      );
      host.onClose(() => thinner.flush());
      if (host.settings.acceptCommands) takeCommands(host, broker);
      const actuators = host.settings.actuators.length > 0 ? new Actuators(host, link) : undefined;
      let sensing: Status | undefined;
      const describe = (): Status => {
        const { name } = link.state;
        if (name !== "connected") return STATUSES[name];
        if (sensing && sensing.fill !== "green") return sensing;
        if (actuators?.isServed === false) return { fill: "yellow", shape: "ring", text: "no output yet" };
        return actuators?.trouble ? { fill: "red", shape: "ring", text: actuators.trouble } : STATUSES.connected;
      };
      if (host.settings.sensors.length > 0) {
        readSensors(host, link, (status) => {
          sensing = status;
          host.showStatusSoon(describe);
        });
      }
      host.onClose(
        link.watch(({ name }) => {
          if (name !== "connected") thinner.discard();
          host.showStatus(describe());
        }),
      );

      const publish = ({ topic, payload, quality }: Message): void => {
        const name = typeof topic === "string" || typeof topic === "number" ? String(topic) : "";
        const [loop, signals] = isPlain(payload) ? [name, payload] : ["", { [lastLevel(name) || "pv"]: payload }];
        const scanTopic = loopTopic(prefix, loop || UNNAMED_LOOP, "scan");
        const scan = toDisplayScan(signals, quality, Math.round(liveTime()));
        if (link.state.name === "connected") thinner.offer(scanTopic, scan);
      };
      return {
        input(message) {
          if (message.command !== undefined && message.command !== null) return undefined;
          if (!actuators) return publish(message);
          // The devices come first, and a scan that cannot be shown does not keep its output from them.
          const written = actuators.write(message).finally(() => host.showStatusSoon(describe));
          host.guard(publish)(message);
          return written;
        },
      };
    },
    { passesScans: false },
  );
}
