import { brokerUrl } from "../shared/mqtt/address.ts";
import { checkPrefix } from "../shared/mqtt/topics.ts";
import { declareNode } from "../shared/settings/declaration.ts";
import { choiceField, numberField, textField } from "../shared/settings/fields.ts";

const ADVANCED = "Connection details";

export const declaration = declareNode({
  name: "broker",
  fields: {
    url: textField({
      label: "Address",
      default: "mqtt://localhost:1883",
      required: true,
      hint: "Use mqtts:// for an encrypted connection.",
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
  },
  credentials: {
    user: { type: "text", label: "User name" },
    password: { type: "password", label: "Password" },
  },
  check({ url, prefix }) {
    brokerUrl(url);
    checkPrefix(prefix);
  },
  caption: ({ url }) => url,
});
