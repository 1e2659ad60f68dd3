import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { demoFlows } from "./flows.ts";

export const CHECKOUT = resolve(__dirname, "../..");

export function userDirectory(): string {
  return resolve(process.env.DEMO_DIR || join(CHECKOUT, ".run"));
}

function readIfPresent(path: string): string | undefined {
  return existsSync(path) ? readFileSync(path, "utf8") : undefined;
}

/** Puts the demo's flows in the user directory, unless the user has changed those there. Says whether it did. */
export function installFlows(directory: string): boolean {
  mkdirSync(directory, { recursive: true });
  const [live, pristine] = [join(directory, "flows.json"), join(directory, "flows.original.json")];
  const present = readIfPresent(live);
  if (present !== undefined && present !== readIfPresent(pristine)) return false;

  const flows = JSON.stringify(demoFlows(CHECKOUT), null, 4);
  writeFileSync(live, flows);
  writeFileSync(pristine, flows);
  // Node-RED fills these in from the environment, so a password in MQTT_URL is never written down.
  const login = { user: `\${MQTT_USER}`, password: `\${MQTT_PASSWORD}` };
  writeFileSync(join(directory, "flows_cred.json"), JSON.stringify({ broker: login, "dashboard-broker": login }));
  return true;
}

/** The key for credentials entered in the editor, made on first use. */
export function credentialSecret(directory: string): string {
  const path = join(directory, "credential-secret");
  if (!existsSync(path)) writeFileSync(path, randomBytes(32).toString("hex"), { mode: 0o600 });
  return readFileSync(path, "utf8");
}
