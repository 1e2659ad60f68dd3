import { isAddressedTo } from "../shared/loop/commands.ts";
import type { Host, Message, Send } from "../shared/runtime/host.ts";
import type { Behaviour } from "../shared/runtime/register.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import { enlist, runningMonitors } from "../shared/sidebar/running.ts";
import { type Command, readCommand } from "./command.ts";
import { declaration } from "./declaration.ts";
import { FORMATS, PORTS, render, report } from "./reports.ts";
import { RunningMonitor } from "./running-monitor.ts";

/** How to make each running monitor's report page, by node id. */
export type Pages = Map<string, () => Promise<unknown>>;

/** A replay marks the last scan of each loop as complete, and only the very last has a progress of 1. */
function endsRecord({ complete, progress }: Message): boolean {
  return complete === true && (progress === undefined || progress === 1);
}

export function startMonitor(host: Host<SettingsOf<typeof declaration>>, wires: unknown, pages: Pages): Behaviour {
  const { node, settings } = host;
  const monitor = new RunningMonitor(host);
  const wired = FORMATS.filter((format) => Array.isArray(wires) && wires[PORTS[format]]?.length > 0);
  pages.set(node.id, async () => render(await monitor.ranking("now"), "html", settings.listed));
  host.onClose(() => void pages.delete(node.id));
  enlist(runningMonitors, { host, ranking: () => monitor.ranking("now") });

  let reported = monitor.revision;
  let isReporting = false;
  async function reportNews(): Promise<void> {
    if (isReporting || monitor.revision === reported) return;
    isReporting = true;
    reported = monitor.revision;
    try {
      const outputs = await report(host, monitor, "now", wired);
      if (!host.closed) node.send(outputs);
    } finally {
      isReporting = false;
    }
  }
  if (settings.interval > 0) host.every(Math.max(settings.interval, 0.1), reportNews);

  async function obey(command: Command, message: Message, send: Send): Promise<void> {
    if (command.action === "forget") return monitor.forget(command.loop);
    const isAudit = command.action === "audit";
    if (isAudit) await monitor.audit();
    const outputs = await report(
      host,
      monitor,
      isAudit ? "life" : "now",
      command.format ? [command.format] : wired,
      message,
    );
    if (host.closed) return;
    monitor.exchange?.publishAll();
    send(outputs);
    if (isAudit) await monitor.save();
  }

  async function finish(last: Message, send: Send): Promise<Error | undefined> {
    try {
      return last.payload === undefined ? undefined : await monitor.read(last);
    } finally {
      await obey({ action: "audit" }, {}, send);
    }
  }

  return {
    input(message, send) {
      const { command } = message;
      if (command === undefined || command === null) {
        return endsRecord(message) ? finish(message, send) : monitor.read(message);
      }
      if (!isAddressedTo(command, [settings.name, node.id, declaration.name])) return undefined;
      return obey(readCommand(command), message, send);
    },
  };
}
