import { ENDPOINT_RULE, FINGERPRINT_RULE, parseEndpoint, parseFingerprint } from "../shared/opcua/address.ts";
import { spelledField } from "../shared/opcua/fields.ts";
import { declareNode } from "../shared/settings/declaration.ts";
import { choiceField, flagField, numberField } from "../shared/settings/fields.ts";

const CERTIFICATE_LOGIN = "Log in with a certificate";

export const declaration = declareNode({
  name: "opcua",
  fields: {
    endpoint: spelledField(
      { label: "Endpoint", placeholder: "opc.tcp://192.168.0.10:4840", required: true },
      parseEndpoint,
      ENDPOINT_RULE,
    ),
    security: choiceField({
      label: "Security",
      options: { encrypt: "Sign and encrypt", sign: "Sign only", none: "None: open to anyone on the network" },
      default: "encrypt",
    }),
    fingerprint: spelledField(
      {
        label: "Trusted certificate",
        placeholder: "none yet",
        when: ({ security }) => security !== "none",
      },
      parseFingerprint,
      FINGERPRINT_RULE,
    ),
    plainPassword: flagField({
      label: "Allow the password to travel unencrypted",
      default: false,
      when: ({ security }) => security !== "encrypt",
    }),
    timeout: numberField({
      label: "Time-out",
      unit: "s",
      default: 5,
      min: 0.1,
      max: 60,
      hint: "A connection that leaves a request unanswered for this long is dropped and made anew.",
      section: "Timing",
    }),
  },
  credentials: {
    user: { type: "text", label: "User name" },
    password: { type: "password", label: "Password" },
    userCertificate: { type: "password", label: "User certificate", section: CERTIFICATE_LOGIN },
    userKey: { type: "password", label: "Private key", section: CERTIFICATE_LOGIN },
    keyPassword: { type: "password", label: "Key's password", section: CERTIFICATE_LOGIN },
  },
  caption: ({ endpoint }) => endpoint,
});
