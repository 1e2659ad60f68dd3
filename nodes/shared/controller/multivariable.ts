import type { NodeAPI } from "node-red";
import type { ControllerSettings } from "../../../lib/control/controller.ts";
import { channelNames } from "../../../lib/model/channels.ts";
import { counted } from "../../../lib/model/matrix-text.ts";
import { Refusal } from "../../../lib/refusal.ts";
import type { Loop } from "../loop/loop-node.ts";
import type { Plain } from "../plain.ts";
import { addPreviewRoute } from "../preview/route.ts";
import { isSurplusSignal, type TabledSettings } from "./channel-tables.ts";
import { controllerActions } from "./declaration.ts";
import { tabledFrame } from "./tabled-frame.ts";
import type { Channels } from "./wiring.ts";

export interface ChannelCounts {
  measurements: number;
  actuators: number;
  /** The optional signals that the law reads. */
  extras?: string[];
  /** Whether the law wants `spAhead`. */
  previews?: boolean;
}

function refuseSurplus(settings: TabledSettings & { signals: Plain }, counts: ChannelCounts): void {
  for (const [field, noun] of [
    ["measurements", "measurement"],
    ["actuators", "actuator"],
  ] as const) {
    const { length } = settings[field];
    if (length <= counts[field]) continue;
    const message = `${field} has ${length} rows, but the model gives ${counted(counts[field], noun)}`;
    throw new Refusal("invalid-value", message, { field });
  }
  const { measurements, actuators } = counts;
  const stray = Object.keys(settings.signals).find((signal) => isSurplusSignal(signal, measurements, actuators));
  if (stray === undefined) return;
  const names = [...channelNames("pv", measurements), ...channelNames("op", actuators)].join(", ");
  throw new Refusal("invalid-value", `signals maps ${stray}, but the model's channels are ${names}`, {
    field: "signals",
  });
}

/**
 * The `channels` and `frame` of a controller whose every output may serve every measurement. From this call on,
 * the settings hold a row for each channel, and commands for other channels are refused.
 */
export function tabledChannels<Settings extends TabledSettings & { signals: Plain }>(
  loop: Loop<Settings, unknown>,
  counts: ChannelCounts,
  /** Whether control can go on with no setpoint for this row, as for one that only has limits. */
  needsNoSetpoint?: (row: Settings["measurements"][number]) => boolean,
): { channels: Channels; frame(settings: Settings): ControllerSettings } {
  const { measurements, actuators, extras = [], previews } = counts;
  const outputs = channelNames("", actuators);
  loop.fitChannels({ measurements, actuators }, controllerActions(outputs));
  refuseSurplus(loop.settings, counts);
  return {
    channels: { controlled: channelNames("", measurements), outputs, extras, previews, isCoupled: true },
    frame: (settings) => ({ ...tabledFrame(settings, needsNoSetpoint), extras: extras.length }),
  };
}

/** Serves `sizeChannelTables`. */
export function addChannelRoute(RED: NodeAPI, kind: string): void {
  addPreviewRoute(RED, kind, require.resolve("./channels-job.js"), { action: "channels" });
}
