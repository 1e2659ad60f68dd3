import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { describe } from "node:test";
import { connectAsync } from "mqtt";
import { startBroker } from "../../demo/broker.ts";
import { certificates } from "./certificates.ts";
import { findProgram, scratchFolder } from "./environment.ts";
import { freePort, until } from "./waiting.ts";

export interface Login {
  user: string;
  password: string;
}

type Stop = () => Promise<void>;

export interface BrokerKind {
  name: string;
  speaksVersion5: boolean;
  /** What the gateway connects with. */
  version?: string;
  tls?: "server" | "mutual";
  login?: Login;
  launch(port: number, login?: Login): Promise<Stop>;
}

const MOSQUITTO = findProgram("mosquitto");

function isListening(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1", () => {
      socket.destroy();
      resolve(true);
    });
    socket.on("error", () => resolve(false));
  });
}

const embedded: BrokerKind = {
  name: "the embedded broker",
  speaksVersion5: false,
  launch: (port, login) =>
    startBroker(port, {
      authenticate: (_client, user, password, answer) =>
        answer(null, !login || (user === login.user && password?.toString() === login.password)),
    }),
};

export const mosquitto: BrokerKind = {
  name: "Mosquitto",
  speaksVersion5: true,
  async launch(port, login) {
    const folder = scratchFolder();
    const lines = [`listener ${port} 127.0.0.1`, `allow_anonymous ${!login}`, "set_tcp_nodelay true"];
    if (login) {
      const passwords = join(folder, "passwords");
      execFileSync("mosquitto_passwd", ["-c", "-b", passwords, login.user, login.password]);
      // Started as root, Mosquitto changes to its own user before it reads this file.
      chmodSync(folder, 0o755);
      chmodSync(passwords, 0o644);
      lines.push(`password_file ${passwords}`);
    }
    if (this.tls) {
      const { ca, server } = certificates();
      lines.push(`cafile ${ca}`, `certfile ${server.cert}`, `keyfile ${server.key}`);
      lines.push(`require_certificate ${this.tls === "mutual"}`);
    }
    writeFileSync(join(folder, "mosquitto.conf"), `${lines.join("\n")}\n`);
    const child = spawn(MOSQUITTO.path, ["-c", join(folder, "mosquitto.conf")], { stdio: "ignore" });
    await once(child, "spawn");
    const exited = once(child, "exit");
    await until(() => isListening(port), "Mosquitto to listen");
    return async () => {
      child.kill("SIGKILL");
      await exited;
    };
  },
};

export const securedMosquitto: BrokerKind = {
  ...mosquitto,
  tls: "server",
  login: { user: "gateway", password: "right-secret" },
};
export const NO_MOSQUITTO = MOSQUITTO.skip;

/** Declares the same tests once for each kind of broker. */
export function onEachBroker(title: string, declare: (kind: BrokerKind) => void): void {
  describe(`${title}, on ${embedded.name}`, () => declare(embedded));
  for (const version of ["3.1.1", "5"]) {
    describe(`${title}, on Mosquitto with TLS, a password and MQTT ${version}`, { skip: NO_MOSQUITTO }, () =>
      declare({ ...securedMosquitto, version }),
    );
  }
}

interface Cleanup {
  after(action: () => unknown): void;
}

/** A broker on a free loopback port, which can be stopped and started again, and ends with the test. */
export async function runBroker(test: Cleanup, kind: BrokerKind = embedded, login = kind.login) {
  const port = await freePort();
  let stop: Stop | undefined;
  const urlAt = (at: number) => `${kind.tls ? "mqtts" : "mqtt"}://127.0.0.1:${at}`;
  const ca = kind.tls && certificates().ca;
  const broker = {
    port,
    url: urlAt(port),
    urlAt,
    /** The config nodes "broker" and "tls", set up for this broker. */
    nodes: (settings = {}, tls = {}) => [
      {
        id: "broker",
        type: "loopwright-broker",
        url: urlAt(port),
        version: kind.version,
        tls: ca ? "tls" : "",
        credentials: { user: "", password: "", ...login },
        ...settings,
      },
      ...(ca ? [{ id: "tls", type: "tls-config", cert: "", key: "", ca, verifyservercert: true, ...tls }] : []),
    ],
    listen: (filter?: string, options = {}) =>
      listenTo(test, urlAt(port), filter, login, { ca: ca && readFileSync(ca), ...options }),
    async start() {
      stop = await kind.launch(port, login);
    },
    async stop() {
      const stopping = stop?.();
      stop = undefined;
      await stopping;
    },
  };
  test.after(() => broker.stop());
  await broker.start();
  return broker;
}

/** A plain mqtt.js client, standing in for a dashboard. It keeps every JSON message that it hears. */
export async function listenTo(test: Cleanup, url: string, filter = "loopwright/+/+", login?: Login, options = {}) {
  const client = await connectAsync(url, {
    reconnectPeriod: 0,
    username: login?.user,
    password: login?.password,
    ...options,
  });
  client.stream.setNoDelay(true);
  test.after(() => client.endAsync(true));
  const heard: { topic: string; text: string; retain: boolean; qos: number }[] = [];
  client.on("message", (topic, payload, { retain, qos }) =>
    heard.push({ topic, text: payload.toString(), retain, qos }),
  );
  await client.subscribeAsync(filter, { qos: 1 });
  return {
    client,
    heard,
    texts: (topic: string) => heard.filter((message) => message.topic === topic).map(({ text }) => text),
    on: (topic: string) => heard.filter((message) => message.topic === topic).map(({ text }) => JSON.parse(text)),
  };
}
