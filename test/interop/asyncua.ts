import { spawn, spawnSync } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { ROOT, scratchFolder } from "../support/environment.ts";
import { freePort } from "../support/waiting.ts";

const NAMED = process.env.ASYNCUA_PYTHON;
const HAS_ASYNCUA = "import importlib.util, sys; sys.exit(not importlib.util.find_spec('asyncua'))";
// A Python that was asked for by name must work, so that a broken install fails the tests.
const PYTHON = NAMED || ["python3", "python"].find((name) => spawnSync(name, ["-c", HAS_ASYNCUA]).status === 0);

export const NO_ASYNCUA = !PYTHON && "no Python on PATH has asyncua, and ASYNCUA_PYTHON names none";

/** asyncua_server.py in its own process, on a free loopback port. */
export class AsyncuaServer {
  endpoint = "";
  private port = 0;
  private readonly folder = scratchFolder();
  private child;
  private lines;
  private log = "";

  /** Starts it, or starts it again with the same port and certificates. */
  async start() {
    this.port ||= await freePort();
    this.endpoint = `opc.tcp://127.0.0.1:${this.port}/plant/`;
    this.child = spawn(PYTHON, [join(ROOT, "test/interop/asyncua_server.py"), String(this.port), this.folder]);
    await once(this.child, "spawn");
    this.child.stderr.on("data", (text) => (this.log += text));
    this.lines = createInterface(this.child.stdout)[Symbol.asyncIterator]();
    await this.answer();
  }

  get fingerprint() {
    return new X509Certificate(readFileSync(join(this.folder, "server.der"))).fingerprint256;
  }

  /** The credentials of the one certificate that may log in. */
  get certificateLogin() {
    return {
      userCertificate: readFileSync(join(this.folder, "user.der"), "base64"),
      userKey: readFileSync(join(this.folder, "user.pem"), "utf8"),
    };
  }

  /** Calls a method of the script's Plant. */
  ask(...question) {
    this.child.stdin.write(`${JSON.stringify(question)}\n`);
    return this.answer();
  }

  freeze() {
    this.child.kill("SIGSTOP");
  }

  thaw() {
    this.child.kill("SIGCONT");
  }

  async kill() {
    if (this.child?.kill("SIGKILL")) await once(this.child, "exit");
  }

  private async answer() {
    const { done, value } = await this.lines.next();
    if (done) throw new Error(`the asyncua server ended:\n${this.log}`);
    return JSON.parse(value);
  }
}
