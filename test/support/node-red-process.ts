import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { nodeRedFile, onTab, QUIET_SETTINGS, ROOT, scratchFolder } from "./environment.ts";
import { freePort, until } from "./waiting.ts";

/** An HTTP way into a flow: what is posted to /in becomes a message to `to`, and "reply" answers with what it gets. */
export function httpBridge(to: string) {
  const wrap = "if (msg.res) { msg.payload = { ...msg, req: undefined, res: undefined }; return msg; }";
  return [
    { id: "request", type: "http in", url: "/in", method: "post", wires: [["unwrap"]] },
    { id: "unwrap", type: "function", func: "return { ...msg.payload, res: msg.res };", outputs: 1, wires: [[to]] },
    { id: "reply", type: "function", func: wrap, outputs: 1, wires: [["response"]] },
    { id: "response", type: "http response", wires: [] },
  ];
}

/** Node-RED in a process of its own, which can be killed. Start it again on the same `userDir` for a restart. */
export async function startNodeRedProcess({ flows = null, userDir = scratchFolder(), settings = {}, env = {} } = {}) {
  const port = await freePort();
  if (flows) writeFileSync(join(userDir, "flows.json"), JSON.stringify(onTab(flows)));
  const settingsFile = join(userDir, "settings.cjs");
  const allSettings = { ...QUIET_SETTINGS, nodesDir: [ROOT], uiPort: port, ...settings };
  writeFileSync(settingsFile, `module.exports = ${JSON.stringify(allSettings)};`);
  const child = spawn(process.execPath, [nodeRedFile("node-red/red.js"), "-u", userDir, "-s", settingsFile], {
    cwd: userDir,
    env: { ...process.env, ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const exited = once(child, "exit");
  const abandon = () => child.kill("SIGKILL");
  process.on("exit", abandon);
  void exited.then(() => process.off("exit", abandon));
  let log = "";
  const started = new Promise<void>((resolve) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (text) => {
        log += text;
        if (/Started flows|Waiting for missing types|Flows stopped in safe mode/.test(log)) resolve();
      });
    }
  });
  await Promise.race([started, exited.then(() => Promise.reject(new Error(`Node-RED ended:\n${log}`)))]);
  const url = `http://127.0.0.1:${port}`;
  return {
    url,
    userDir,
    log: () => log,
    untilLogged: (pattern: RegExp) => until(() => pattern.test(log), `the log to match ${pattern}`),
    /** Sends a message through `httpBridge` and gives the first one that comes back. */
    async send(msg) {
      const headers = { "content-type": "application/json" };
      const signal = AbortSignal.timeout(60_000);
      return (await fetch(`${url}/in`, { method: "POST", headers, body: JSON.stringify(msg), signal })).json();
    },
    async stop(signal: NodeJS.Signals = "SIGTERM") {
      child.kill(signal);
      await exited;
    },
  };
}
