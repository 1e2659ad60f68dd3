import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { describe } from "node:test";
import { connectAsync } from "mqtt";
import { startBroker } from "../../demo/broker.ts";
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

/** Declares the same tests once for each kind of broker. */
export function onEachBroker(title: string, declare: (kind: BrokerKind) => void): void {
  describe(`${title}, on ${embedded.name}`, () => declare(embedded));
  describe(`${title}, on ${mosquitto.name}`, { skip: MOSQUITTO.skip }, () => declare(mosquitto));
}

interface Cleanup {
  after(action: () => unknown): void;
}

/** A broker on a free loopback port, which can be stopped and started again, and ends with the test. */
export async function runBroker(test: Cleanup, kind: BrokerKind = embedded, login?: Login) {
  const port = await freePort();
  let stop: Stop | undefined;
  const broker = {
    port,
    url: `mqtt://127.0.0.1:${port}`,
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
export async function listenTo(test: Cleanup, url: string, filter = "loopwright/#", login?: Login) {
  const client = await connectAsync(url, { reconnectPeriod: 0, username: login?.user, password: login?.password });
  test.after(() => client.endAsync(true));
  const heard: { topic: string; text: string }[] = [];
  client.on("message", (topic, payload) => heard.push({ topic, text: payload.toString() }));
  await client.subscribeAsync(filter);
  return {
    client,
    heard,
    on: (topic: string) => heard.filter((message) => message.topic === topic).map(({ text }) => JSON.parse(text)),
  };
}
