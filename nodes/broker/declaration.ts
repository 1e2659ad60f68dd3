import { Refusal, refuseValue } from "../../lib/refusal.ts";
import { brokerUrl, isEncrypted } from "../shared/mqtt/address.ts";
import { checkPrefix, checkTopic } from "../shared/mqtt/topics.ts";
import type { Plain } from "../shared/plain.ts";
import { declareNode } from "../shared/settings/declaration.ts";
import { choiceField, configField, flagField, numberField, textField } from "../shared/settings/fields.ts";

const ADVANCED = "Connection details";
const PRESENCE = "Birth and will";
const announced = { section: PRESENCE, when: (settings: Plain): boolean => settings.announce === true };

export const declaration = declareNode({
  name: "broker",
  fields: {
    url: textField({
      label: "Address",
      default: "mqtt://localhost:1883",
      required: true,
      hint: "Use mqtts:// for an encrypted connection.",
    }),
    tls: configField({
      label: "TLS",
      type: "tls-config",
      required: false,
      hint: "For mqtts:// with your own certificate authority, or with a client certificate.",
    }),
    prefix: textField({
      label: "Topic prefix",
      default: "loopwright",
      required: true,
      hint: "Scans appear under prefix/loop/scan.",
    }),
    version: choiceField({
      label: "MQTT version",
      options: { "3.1.1": "3.1.1", "5": "5" },
      default: "3.1.1",
      section: ADVANCED,
    }),
    clientId: textField({ label: "Client ID", placeholder: "automatic", section: ADVANCED }),
    keepAlive: numberField({
      label: "Keep-alive",
      unit: "s",
      default: 10,
      min: 1,
      max: 65535,
      integer: true,
      hint: "A silent broker counts as lost after one and a half times this.",
      section: ADVANCED,
    }),
    announce: flagField({
      label: "Announce whether this gateway is connected",
      default: true,
      hint: "A retained message. The broker sends the will itself if the gateway dies.",
      section: PRESENCE,
    }),
    statusTopic: textField({ label: "Status topic", placeholder: "prefix/status", ...announced }),
    birth: textField({ label: "Birth", default: "online", required: true, ...announced }),
    will: textField({ label: "Will", default: "offline", required: true, ...announced }),
  },
  credentials: {
    user: { type: "text", label: "User name" },
    password: { type: "password", label: "Password" },
  },
  check({ url, tls, prefix, announce, statusTopic, birth, will }) {
    if (!isEncrypted(brokerUrl(url)) && tls !== "") {
      throw new Refusal("invalid-value", "url must start with mqtts:// or wss:// to use TLS", { field: "url" });
    }
    checkPrefix(prefix);
    if (!announce) return;
    checkTopic("statusTopic", statusTopic);
    if (birth === will) refuseValue("will", will, "differ from the birth message");
  },
  caption: ({ url }) => url,
});
