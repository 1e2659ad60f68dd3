import type { NodeAPI } from "node-red";
import { brokerUrl } from "../shared/mqtt/address.ts";
import type { Broker } from "../shared/mqtt/broker.ts";
import { type LinkState, MqttLink } from "../shared/mqtt/link.ts";
import { registerNode } from "../shared/runtime/register.ts";
import { declaration } from "./declaration.ts";

export default function (RED: NodeAPI): void {
  registerNode(RED, declaration, (host) => {
    const { node, settings } = host;
    const { version, keepAlive, clientId, prefix } = settings;
    const { user, password } = node.credentials ?? {};
    const url = brokerUrl(settings.url);
    const onChange = (state: LinkState): void => {
      if ("reason" in state) node.warn(`No connection to ${url}: ${state.reason}`);
      else node.log(`Connected to ${url}`);
    };
    const link = new MqttLink({ url, version, keepAlive, clientId, user, password, onChange });
    host.onClose(() => link.close());
    return { service: { link, prefix } satisfies Broker };
  });
}
