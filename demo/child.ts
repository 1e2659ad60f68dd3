import { type ChildProcess, fork } from "node:child_process";

const PATIENCE_MS = 20_000;

/** A Node.js process that the demo owns. It must end itself when its IPC channel closes. */
export class Child {
  readonly process: ChildProcess;
  /** Settles once the process is gone, with how it ended. */
  readonly ended: Promise<string>;
  readonly #name: string;

  constructor(name: string, script: string, args: string[], env: NodeJS.ProcessEnv) {
    this.#name = name;
    this.process = fork(script, args, {
      env: { ...process.env, ...env },
      stdio: ["ignore", "inherit", "inherit", "ipc"],
      // Out of reach of Ctrl-C, so that the demo can stop its parts in order. On Windows this would open a console.
      detached: process.platform !== "win32",
    });
    this.ended = new Promise((resolve) => {
      this.process.on("exit", (code, signal) => resolve(signal ?? `exit code ${code}`));
      this.process.on("error", (error) => resolve(error.message));
    });
  }

  /** The first message that the process sends, which says that it is ready. */
  ready<Report>(): Promise<Report> {
    return new Promise((resolve, reject) => {
      this.process.once("message", (report) => resolve(report as Report));
      void this.ended.then((how) => reject(new Error(`${this.#name} stopped while starting (${how}).`)));
    });
  }

  async stop(): Promise<void> {
    if (this.process.connected) this.process.disconnect();
    const deadline = setTimeout(() => this.process.kill("SIGKILL"), PATIENCE_MS);
    await this.ended;
    clearTimeout(deadline);
  }
}
