/** Why there is no connection: `reason` says what went wrong and what to check. */
export interface Failure {
  name: "offline" | "refused" | "untrusted";
  reason: string;
}

// Return codes of MQTT 3.1.1 section 3.2.2.3, and reason codes of MQTT 5 section 3.2.2.2.
const REFUSALS: [number[], string][] = [
  [[4, 5, 134, 135], "the broker refused the login. Check the user name and password"],
  [[1, 132], "the broker does not speak this version of MQTT. Choose the other one"],
  [[2, 133], "the broker refused the client ID. Enter one that it accepts"],
  [[144, 154], "the broker refused the will. Change the status topic, or switch the announcement off"],
];

/** By the codes of Node.js and OpenSSL. The first match counts. */
const TLS_FAULTS: [RegExp, Failure["name"], string][] = [
  [
    /^ERR_TLS_CERT_ALTNAME/,
    "untrusted",
    "the broker's certificate is for another name. Use that name in the address, or as Server Name in the TLS settings",
  ],
  [
    /^CERT_(HAS_EXPIRED|NOT_YET_VALID)/,
    "untrusted",
    "the broker's certificate has expired or is not valid yet. Check this machine's clock, or renew the certificate",
  ],
  [
    /SELF_SIGNED|^UNABLE_TO_(VERIFY|GET_ISSUER)|^CERT_|^INVALID_(CA|PURPOSE)/,
    "untrusted",
    "the broker's certificate is not trusted. Add the certificate of its authority as CA Certificate in the TLS settings",
  ],
  [
    /ALERT_(\w*CERTIFICATE|UNKNOWN_CA|HANDSHAKE_FAILURE)/,
    "refused",
    "the broker refused the encrypted connection. It may want a client certificate and key: add them in the TLS settings",
  ],
  [
    /^ERR_OSSL|^ERR_SSL_.*KEY/,
    "refused",
    "the client certificate or key cannot be used. Check both, and the passphrase, in the TLS settings",
  ],
  [/^ERR_SSL|^EPROTO/, "offline", "the encrypted connection failed. Check that this port is the broker's one for TLS"],
];

/** A broker that expects TLS, or does not, just hangs up on a client that differs. */
function hungUp(isEncrypted: boolean): Failure {
  const advice = isEncrypted
    ? "Check that this port is the one for TLS, and whether the broker wants a client certificate"
    : "If this port is for TLS, start the address with mqtts://";
  return { name: "offline", reason: `the broker closed the connection without an answer. ${advice}` };
}

/** Why a connection could not be made. With no `error`, it was simply closed. */
export function explain(error: (Error & { code?: unknown }) | undefined, isEncrypted: boolean): Failure {
  if (!error || error.code === "ECONNRESET" || error.code === "EPIPE") return hungUp(isEncrypted);
  const { code, message } = error;
  if (typeof code === "number") {
    return { name: "refused", reason: REFUSALS.find(([codes]) => codes.includes(code))?.[1] ?? message };
  }
  const text = typeof code === "string" ? code : "";
  const fault = TLS_FAULTS.find(([pattern]) => pattern.test(text));
  if (fault) return { name: fault[1], reason: `${fault[2]} (${text})` };
  return { name: "offline", reason: `${message || text}. Check the address, and that the broker is running` };
}
