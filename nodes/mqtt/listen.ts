import { Refusal } from "../../lib/refusal.ts";
import type { Delivery, MqttLink } from "../shared/mqtt/link.ts";
import type { Host } from "../shared/runtime/host.ts";
import type { SettingsOf } from "../shared/settings/declaration.ts";
import type { declaration } from "./declaration.ts";

export type MqttHost = Host<SettingsOf<typeof declaration>>;

/** Subscribes for as long as the node runs. Errors, and a refusal by the broker, reach Catch nodes. */
export function listen(
  host: MqttHost,
  link: MqttLink,
  filter: string,
  onMessage: (delivery: Delivery) => void,
  retainAsPublished = false,
): void {
  const onRefused = host.guard(() => {
    throw new Refusal("not-subscribed", `The broker does not let this user read ${filter}. Check its access rules`);
  });
  host.onClose(link.subscribe(filter, { onMessage: host.guard(onMessage), onRefused, retainAsPublished }));
}
