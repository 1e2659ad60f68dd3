import type { NodeAPI } from "node-red";
import { brokerUrl } from "../shared/mqtt/address.ts";
import type { Broker } from "../shared/mqtt/broker.ts";
import { type LinkState, MqttLink } from "../shared/mqtt/link.ts";
import { registerNode } from "../shared/runtime/register.ts";
import { addRoute } from "../shared/runtime/routes.ts";
import { declaration } from "./declaration.ts";
import { deployedTls } from "./tls.ts";
import { type Deployed, tryConnection } from "./trial.ts";

export default function (RED: NodeAPI): void {
  const running = new Map<unknown, Deployed>();

  registerNode(RED, declaration, (host) => {
    const { node, settings } = host;
    const { version, keepAlive, clientId, prefix, announce, statusTopic, birth, will } = settings;
    const { user, password } = node.credentials ?? {};
    const url = brokerUrl(settings.url);
    const tls = settings.tls === "" ? undefined : deployedTls(RED, settings.tls);
    if (tls?.rejectUnauthorized === false) {
      node.warn(`The certificate of ${url} is not checked. Tick "Verify server certificate" in the TLS settings`);
    }
    const presence = announce ? { topic: statusTopic || `${prefix}/status`, birth, will } : undefined;
    const options = { url, version, keepAlive, clientId, user: user?.trim(), password, tls, presence };
    const onChange = (state: LinkState): void => {
      if ("reason" in state) node.warn(`No connection to ${url}: ${state.reason}`);
      else node.log(`Connected to ${url}`);
    };
    const link = new MqttLink({ ...options, onChange });
    running.set(node.id, { ...options, tlsId: settings.tls });
    host.onClose(() => {
      running.delete(node.id);
      return link.close();
    });
    return { service: { link, prefix } satisfies Broker };
  });

  addRoute(RED, "broker", "test", (body) => tryConnection(RED, body, running.get(body.id)));
}
