import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { ROOT, scratchFolder } from "../support/environment.ts";
import { freePort, until } from "../support/waiting.ts";

/** The Node.js that `npm start` runs on, whichever runs the tests. */
const NODE = join(ROOT, "node_modules/node/bin", process.platform === "win32" ? "node.exe" : "node");

/** Starts the demo on free ports, in a user directory of its own. */
export async function launchDemo(env = {}, nodeOptions = []) {
  const ports = new Set<number>();
  while (ports.size < 3) ports.add(await freePort());
  const [PORT, MQTT_PORT, OPCUA_PORT] = [...ports].map(String);
  const settings = { PORT, MQTT_PORT, OPCUA_PORT, DEMO_DIR: scratchFolder(), MQTT_URL: "", OPCUA_ENDPOINT: "", ...env };
  const child = spawn(NODE, [...nodeOptions, join(ROOT, "dist/demo/start.js")], {
    env: { ...process.env, ...settings },
  });
  // The demo's children share its output, which therefore closes only when the last of them has gone.
  const closed = once(child, "close");
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
  const untilPrinted = (pattern: RegExp) =>
    until(
      () => {
        if (child.exitCode !== null && !pattern.test(output)) throw new Error(`The demo ended:\n${output}`);
        return pattern.exec(output);
      },
      `the demo to print ${pattern}`,
      180,
    );
  return {
    child,
    settings,
    editor: `http://127.0.0.1:${settings.PORT}`,
    mqtt: `mqtt://127.0.0.1:${settings.MQTT_PORT}`,
    output: () => output,
    untilPrinted,
    ready: () => untilPrinted(/Ctrl-C/),
    exitCode: async () => (await closed)[0],
    stop: async (signal: NodeJS.Signals = "SIGTERM") => {
      child.kill(signal);
      return (await closed)[0];
    },
  };
}
