// A simulated PLC with heaters. OPCUA_PORT moves it (0 is any free port); OPCUA_PKI is the folder for its certificate.
import { resolve } from "node:path";
import { toError } from "../../nodes/shared/plain.ts";
import { addControlledHeater, addHeater } from "./heater.ts";
import { createServer, exitWithParent, listen } from "./server.ts";

const LOOPS = { pi: addHeater, feedforward: addHeater, supervisory: addControlledHeater };
const CYCLE_MS = 20;
/** After a longer stop, such as a laptop's sleep, the heaters carry on from where they were. */
const MAX_CATCH_UP_MS = 10_000;

async function main(): Promise<void> {
  exitWithParent();
  const port = Number(process.env.OPCUA_PORT || 4840);
  if (!Number.isInteger(port) || port < 0 || port > 65535) {
    throw new Error(`OPCUA_PORT is "${process.env.OPCUA_PORT}", but must be a port number`);
  }
  const server = await createServer(port, resolve(process.env.OPCUA_PKI || ".run/plc"));
  const space = server.engine.addressSpace;
  if (!space) throw new Error("the server has no address space");
  const programs = Object.entries(LOOPS).map(([loop, add]) =>
    add(space.getOwnNamespace(), space.rootFolder.objects, loop, CYCLE_MS / 1000),
  );

  let simulatedUntil = performance.now();
  setInterval(() => {
    const now = performance.now();
    simulatedUntil = Math.max(simulatedUntil, now - MAX_CATCH_UP_MS);
    for (; simulatedUntil + CYCLE_MS <= now; simulatedUntil += CYCLE_MS) {
      for (const program of programs) program();
    }
  }, CYCLE_MS / 2);

  const { endpoint, fingerprint } = await listen(server);
  if (!process.send) console.log(`Simulated PLC at ${endpoint}\nCertificate ${fingerprint}`);
}

main().catch((error: unknown) => {
  console.error(`The simulated PLC cannot start: ${toError(error).message}`);
  process.exit(1);
});
