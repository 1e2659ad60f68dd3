import { quote, Refusal } from "../../lib/refusal.ts";
import type { Broker } from "../shared/mqtt/broker.ts";
import type { Delivery } from "../shared/mqtt/link.ts";
import { loopTopic } from "../shared/mqtt/topics.ts";
import { liveTime } from "../shared/runtime/clock.ts";
import { sendFollowed } from "../shared/runtime/followed.ts";
import type { Message } from "../shared/runtime/host.ts";
import { TYPE_PREFIX } from "../shared/settings/declaration.ts";
import { isTarget } from "./declaration.ts";
import { Gate } from "./gate.ts";
import { listen, type MqttHost } from "./listen.ts";

/** Every refusal is answered, but a sender gone wild must not fill the log. */
const MAX_REPORTS_PER_SECOND = 20;

/** A controller may have a worker check new settings before it answers. */
const FOLLOW_SECONDS = 60;

/** The output that a command or target leads to keeps its `_msgid`, and a failure to write that is no refusal. */
function refuses(error: Error, message: Message, isScan: boolean): boolean {
  return isScan ? error instanceof Refusal && isTarget(error.field ?? "") : message.command !== undefined;
}

function limitedReporter(host: MqttHost): (loop: string, refusal: Refusal) => void {
  let since = 0;
  let count = 0;
  return (loop, refusal) => {
    if (liveTime() - since > 1000) [since, count] = [liveTime(), 0];
    if (++count > MAX_REPORTS_PER_SECOND) return;
    const text = `Refused a command for ${quote(loop)}: ${refusal.message}`;
    host.report(new Refusal(refusal.code, text, refusal), { topic: loop });
  };
}

/** Listens for each named loop's commands, answers them, and sends on those that pass. A node's refusal is a second answer. */
export function takeCommands(host: MqttHost, { link, prefix }: Broker): void {
  const { settings } = host;
  const report = limitedReporter(host);

  for (const loop of new Set(settings.commands.map((permission) => permission.loop))) {
    const gate = new Gate(
      settings.commands.filter((permission) => permission.loop === loop),
      settings,
    );
    const commandTopic = loopTopic(prefix, loop, "command");
    const ackTopic = loopTopic(prefix, loop, "ack");

    const onMessage = ({ topic, payload, retained }: Delivery): void => {
      // An empty message is how a retained one is cleared.
      if (payload.length === 0) return;
      const time = Date.now();
      const field = topic === commandTopic ? undefined : topic.slice(commandTopic.length + 1);
      const { id, ...verdict } = gate.judge({ payload, retained, field }, time);
      if ("refusal" in verdict) {
        const { code, message: reason } = verdict.refusal;
        link.publish(ackTopic, JSON.stringify({ time, id, accepted: false, code, reason }));
        report(loop, verdict.refusal);
        return;
      }
      const { command, to } = verdict;
      link.publish(ackTopic, JSON.stringify({ time, id, accepted: true, command }));
      const isScan = Object.keys(command).some(isTarget);
      const body = isScan ? { payload: { ...command } } : { command: to === "" ? command : { ...command, to } };
      sendFollowed(host, { topic: loop, ...body }, FOLLOW_SECONDS, (error, message, node) => {
        if (!refuses(error, message, isScan)) return;
        const code = error instanceof Refusal ? error.code : "failed";
        const by = node.name || node.type.replace(TYPE_PREFIX, "");
        link.publish(
          ackTopic,
          JSON.stringify({ time: Date.now(), id, accepted: false, code, reason: error.message, by }),
        );
      });
    };
    listen(host, link, `${commandTopic}/#`, onMessage, true);
  }
}
