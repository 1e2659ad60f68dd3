import { createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

export { sleep };

/** Waits until `probe` gives something truthy, and returns it. The deadline is generous: it is no speed test. */
export async function until<T>(probe: () => T | Promise<T>, what = probe.toString(), seconds = 60) {
  const deadline = performance.now() + seconds * 1000;
  for (let pause = 1; ; pause = Math.min(2 * pause, 50)) {
    const result = await probe();
    if (result) return result as NonNullable<T>;
    if (performance.now() > deadline) throw new Error(`Gave up waiting for ${what}`);
    await sleep(pause);
  }
}

export function freePort() {
  return new Promise<number>((resolve, reject) => {
    const server = createServer().on("error", reject);
    server.listen(0, "127.0.0.1", () => {
      const { port } = server.address() as { port: number };
      server.close(() => resolve(port));
    });
  });
}
