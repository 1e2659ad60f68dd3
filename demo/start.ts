import { rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { brokerUrl } from "../nodes/shared/mqtt/address.ts";
import { ENDPOINT_RULE, parseEndpoint } from "../nodes/shared/opcua/address.ts";
import { toError } from "../nodes/shared/plain.ts";
import { startBroker } from "./broker.ts";
import { Child } from "./child.ts";
import type { Ready } from "./plc/server.ts";
import { LOOPBACK, PortChooser } from "./ports.ts";
import { installFlows, userDirectory } from "./user-directory.ts";

const POLL_MS = 200;

/** How to stop each part that is running, the last started first. */
const stoppers: (() => Promise<void>)[] = [];
let isStopping = false;

async function stop(exitCode: number): Promise<void> {
  if (isStopping) return;
  isStopping = true;
  while (stoppers.length > 0) await stoppers.pop()?.();
  process.exit(exitCode);
}

function fail(error: unknown): void {
  if (!isStopping) console.error(`\n${toError(error).message}`);
  void stop(1);
}

function checkNodeVersion(): void {
  const [major, minor] = process.versions.node.split(".").map(Number);
  if (major > 22 || (major === 22 && minor >= 9)) return;
  throw new Error(
    `The demo's Node-RED needs Node.js 22.9 or later, and this is ${process.version}.\n` +
      'Use "npm start", which brings its own. If you did, run "npm rebuild node" first.',
  );
}

function stopWhenAsked(): void {
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => void stop(0));
  // npm passes a signal to its shell, which may die without passing it on.
  const parent = process.ppid;
  if (process.env.npm_lifecycle_event === "start") setInterval(() => process.ppid === parent || stop(0), 250);
}

/** The variables through which the flows learn of the broker. */
function brokerEnvironment(address: string): NodeJS.ProcessEnv {
  const [, scheme = "", user = "", password = "", rest] =
    /^(\w+:\/\/)?(?:([^:]*?)(?::(.*))?@)?([^@]*)$/s.exec(address) ?? [];
  try {
    return {
      MQTT_URL: brokerUrl(scheme + rest),
      MQTT_USER: decodeURIComponent(user),
      MQTT_PASSWORD: decodeURIComponent(password),
    };
  } catch {
    throw new Error("MQTT_URL must be like mqtt://host:1883 or mqtt://user:password@host:1883.");
  }
}

/** Runs the simulated PLC. If it ends, the demo says so and goes on, and the user can start it again. */
async function runPlc(port: number, directory: string): Promise<Ready & { pid?: number }> {
  const environment = { OPCUA_PORT: String(port), OPCUA_PKI: join(directory, "plc") };
  let plc: Child;
  const launch = async (): Promise<Ready & { pid?: number }> => {
    plc = new Child("The simulated PLC", join(__dirname, "plc/main.js"), [], environment);
    const ready = await plc.ready<Ready>();
    void plc.ended.then((how) =>
      offerRestart(`The simulated PLC has stopped (${how}), so the loops have no readings.`),
    );
    return { ...ready, pid: plc.process.pid };
  };
  const offerRestart = (news: string): void => {
    if (isStopping) return;
    console.log(`\n${news} Press Enter to start it again.\n`);
    process.stdin.resume().once("data", () => {
      process.stdin.pause();
      launch().then(
        ({ pid }) => console.log(`The simulated PLC is running again, as process ${pid}.`),
        (error: Error) => offerRestart(error.message),
      );
    });
  };
  stoppers.push(() => plc.stop());
  return launch();
}

async function runNodeRed(directory: string, environment: NodeJS.ProcessEnv, editor: string): Promise<void> {
  const args = ["--userDir", directory, "--settings", join(__dirname, "settings.js")];
  const nodeRed = new Child("Node-RED", require.resolve("node-red/red.js"), args, environment);
  stoppers.push(() => nodeRed.stop());
  void nodeRed.ended.then((how) => fail(`Node-RED has stopped (${how}), so the demo ends.`));
  // The dashboard's page is the last thing to come up. Flows that the user has changed may have none.
  const statusOf = (url: string): Promise<number | undefined> =>
    fetch(url, { method: "HEAD" }).then(
      ({ status }) => status,
      () => undefined,
    );
  while ((await statusOf(editor)) === undefined) await sleep(POLL_MS);
  for (let tries = 0; tries < 25 && (await statusOf(`${editor}/dashboard`)) !== 200; tries++) await sleep(POLL_MS);
}

async function main(): Promise<void> {
  checkNodeVersion();
  stopWhenAsked();
  const { MQTT_URL, OPCUA_ENDPOINT } = process.env;
  if (OPCUA_ENDPOINT && !parseEndpoint(OPCUA_ENDPOINT)) throw new Error(`OPCUA_ENDPOINT must ${ENDPOINT_RULE}.`);
  const ports = new PortChooser();
  const port = await ports.choose("PORT", 1880, "Node-RED");
  const mqttPort = MQTT_URL ? undefined : await ports.choose("MQTT_PORT", 1883, "the MQTT broker");
  const opcuaPort = OPCUA_ENDPOINT ? undefined : await ports.choose("OPCUA_PORT", 4840, "the simulated PLC");
  const broker = brokerEnvironment(MQTT_URL?.trim() || `mqtt://${LOOPBACK}:${mqttPort}`);

  console.log("Starting the demo…");
  const directory = userDirectory();
  if (!installFlows(directory)) {
    console.log(`Keeping your changes to the flows. For the original, delete ${join(directory, "flows.json")}`);
  } else if (opcuaPort) {
    // The simulated heaters start afresh, so their loops do too.
    rmSync(join(directory, "loopwright/state"), { recursive: true, force: true });
  }
  if (mqttPort) stoppers.push(await startBroker(mqttPort));
  const plc = opcuaPort ? await runPlc(opcuaPort, directory) : undefined;
  const endpoint = plc?.endpoint ?? OPCUA_ENDPOINT;
  const editor = `http://${LOOPBACK}:${port}`;
  await runNodeRed(
    directory,
    {
      ...broker,
      PORT: String(port),
      OPCUA_ENDPOINT: endpoint,
      OPCUA_FINGERPRINT: plc?.fingerprint ?? process.env.OPCUA_FINGERPRINT ?? "",
    },
    editor,
  );

  console.log(`
  Dashboard  ${editor}/dashboard
  Editor     ${editor}
  MQTT       ${broker.MQTT_URL}  (scans under loopwright/#)
  OPC UA     ${endpoint}${plc ? `  (simulated PLC, process ${plc.pid})\n  SHA-256    ${plc.fingerprint}` : ""}

Ctrl-C stops it all.`);
}

main().catch(fail);
