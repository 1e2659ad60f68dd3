// Node-RED's settings for the demo. Node-RED loads this file in its own process.
import { format } from "node:util";
import { LOOPBACK } from "./ports.ts";
import { CHECKOUT, credentialSecret, userDirectory } from "./user-directory.ts";

// The channel closes when the demo asks Node-RED to stop, and also when the demo is killed.
if (process.send && !process.connected) process.exit();
process.on("disconnect", () => process.emit("SIGTERM") || process.exit());

interface LogEntry {
  level: number;
  msg: unknown;
  name?: string;
  type?: string;
}

const WARNING = 30;
/** Node-RED warns of these on every first start, and neither is a fault. */
const NOISE = /^(Projects disabled|Encrypted credentials not found)/;

function print({ level, msg, name, type }: LogEntry): void {
  const text = typeof msg === "string" ? msg : format(msg instanceof Error ? msg.message : msg);
  if (level > WARNING || NOISE.test(text)) return;
  const source = name || type ? ` [${name || type}]` : "";
  console.log(`${new Date().toLocaleTimeString()} [${level === WARNING ? "warn" : "error"}]${source} ${text}`);
}

const userDir = userDirectory();

export = {
  uiHost: LOOPBACK,
  uiPort: Number(process.env.PORT),
  userDir,
  flowFile: "flows.json",
  flowFilePretty: true,
  credentialSecret: credentialSecret(userDir),
  nodesDir: [CHECKOUT],
  logging: { console: { level: "off" }, demo: { level: "warn", handler: () => print } },
  telemetry: { enabled: false, updateNotification: false },
  editorTheme: { tours: false, palette: { catalogues: [] } },
};
