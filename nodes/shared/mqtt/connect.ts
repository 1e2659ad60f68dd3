import { randomBytes } from "node:crypto";
import { Socket } from "node:net";
import type { ConnectionOptions } from "node:tls";
import type { IClientOptions, MqttClient } from "mqtt";
import { toError } from "../plain.ts";
import { isEncrypted } from "./address.ts";
import { explain, type Failure } from "./explain.ts";

/** Retained on `topic`: `birth` while connected, and `will` once the connection has ended in any way. */
export interface Presence {
  topic: string;
  birth: string;
  will: string;
}

export interface ConnectOptions {
  url: string;
  version: "3.1.1" | "5";
  /** Seconds between pings. A silent broker is given up after one and a half of these. */
  keepAlive: number;
  clientId?: string;
  user?: string;
  password?: string;
  tls?: ConnectionOptions;
  presence?: Presence;
}

export interface Listener {
  onConnect: (client: MqttClient) => void;
  /** Called once, when the attempt fails or the connection ends. */
  onEnd: (failure: Failure) => void;
}

const CONNECT_TIMEOUT_MS = 10_000;

/** Every broker must accept up to 23 letters and digits. */
export function randomClientId(): string {
  return `loopwright${randomBytes(6).toString("hex")}`;
}

function clientOptions(options: ConnectOptions): IClientOptions {
  const { version, keepAlive, clientId, user, password, tls, presence } = options;
  return {
    ...(tls as IClientOptions),
    wsOptions: { ...tls } as IClientOptions["wsOptions"],
    protocolVersion: version === "5" ? 5 : 4,
    clientId: clientId || randomClientId(),
    username: user || undefined,
    password: (user && password) || undefined,
    will: presence && { topic: presence.topic, payload: Buffer.from(presence.will), qos: 0, retain: true },
    keepalive: keepAlive,
    clean: true,
    queueQoSZero: false,
    resubscribe: false,
    reconnectPeriod: 0,
    connectTimeout: CONNECT_TIMEOUT_MS,
  };
}

/**
 * Makes one attempt, with a client of its own, so that nothing which mqtt.js has stored outlives the connection.
 * Resolves with a function that abandons it. Never rejects.
 */
export async function connectOnce(options: ConnectOptions, { onConnect, onEnd }: Listener): Promise<() => void> {
  const encrypted = isEncrypted(options.url);
  let client: MqttClient;
  try {
    const { connect } = await import("mqtt");
    client = connect(options.url, clientOptions(options));
  } catch (error) {
    // An unusable key is thrown, not emitted.
    onEnd(explain(toError(error), encrypted));
    return () => {};
  }
  let wasConnected = false;
  let hasEnded = false;
  const end = (error?: Error): void => {
    if (hasEnded) return;
    hasEnded = true;
    client.stream.destroy();
    const cause = error ? ` (${error.message})` : "";
    onEnd(wasConnected ? { name: "offline", reason: `the connection was lost${cause}` } : explain(error, encrypted));
  };
  client.on("connect", () => {
    wasConnected = true;
    if (client.stream instanceof Socket) client.stream.setNoDelay(true);
    if (!hasEnded) onConnect(client);
  });
  client.on("error", end);
  client.on("close", () => end());
  return () => end();
}
