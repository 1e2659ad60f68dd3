import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { scratchFolder } from "./environment.ts";

/** An OPC UA server in its own process, on a free loopback port. */
export class Plc {
  endpoint = "";
  fingerprint = "";
  private child: ChildProcess;
  private readonly script: string;
  private readonly pki = scratchFolder();
  private readonly env: Record<string, string>;

  constructor(script: string, env = {}) {
    this.script = script;
    this.env = env;
  }

  /** Starts it, or starts it again with the same port and certificate. */
  async start() {
    const port = this.endpoint.split(":")[2] ?? "0";
    const child = fork(this.script, {
      env: { ...process.env, ...this.env, OPCUA_PORT: port, OPCUA_PKI: this.pki },
      execArgv: [],
      silent: true,
    });
    this.child = child;
    let output = "";
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
    const ready = await new Promise<{ endpoint: string; fingerprint: string }>((resolve, reject) => {
      child.once("message", resolve);
      child.once("exit", () => reject(new Error(`the server ended before it was ready:\n${output}`)));
    });
    this.endpoint = ready.endpoint;
    this.fingerprint = ready.fingerprint;
    return this;
  }

  async kill() {
    if (this.child.exitCode !== null || this.child.signalCode !== null) return;
    this.child.kill("SIGKILL");
    await once(this.child, "exit");
  }

  /** Its sockets stay open, but nothing answers. */
  freeze() {
    this.child.kill("SIGSTOP");
  }

  thaw() {
    this.child.kill("SIGCONT");
  }

  /** Puts a question to the test server; tag-server.ts lists them. */
  async ask(question: string) {
    this.child.send(question);
    return (await once(this.child, "message"))[0];
  }

  stop() {
    return this.kill();
  }
}

/** The demo's PLC, with its heaters. */
export function startPlc() {
  return new Plc(join(__dirname, "../../demo/plc/main.js")).start();
}

/** A server with a tag of each awkward kind, which records what is written. */
export function startTagServer() {
  return new Plc(join(__dirname, "tag-server.js")).start();
}

/** A server with the tags of many plain loops, for the soak and the benchmark. */
export function startLoopServer(loops: number) {
  return new Plc(join(__dirname, "loop-server.js"), { LOOPS: String(loops) }).start();
}
