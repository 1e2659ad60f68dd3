import { once } from "node:events";
import { createServer } from "node:net";

export const LOOPBACK = "127.0.0.1";

/** The port that an environment variable names, or the default. */
function readPort(variable: string, fallback: number): number {
  const text = process.env[variable]?.trim() || String(fallback);
  const port = Number(text);
  if (!/^\d+$/.test(text) || port < 1 || port > 65535) {
    throw new Error(`${variable} is "${text}", but must be a port number from 1 to 65535.`);
  }
  return port;
}

/** Hands out ports that are free, so that a busy one is reported before anything has started. */
export class PortChooser {
  readonly #taken = new Map<number, string>();

  async choose(variable: string, fallback: number, purpose: string): Promise<number> {
    const port = readPort(variable, fallback);
    const rival = this.#taken.get(port);
    if (rival) throw new Error(`${rival} and ${variable} are both ${port}. Give each its own port.`);
    this.#taken.set(port, variable);

    const probe = createServer();
    try {
      await once(probe.listen(port, LOOPBACK), "listening");
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      const trouble = code === "EADDRINUSE" ? "is already in use" : `cannot be opened (${code})`;
      const other = port < 1024 || port > 65000 ? fallback : port + 10;
      throw new Error(
        `Port ${port}, for ${purpose}, ${trouble}. Choose another, as in: ${variable}=${other} npm start`,
      );
    }
    await once(probe.close(), "close");
    return port;
  }
}
