import { once } from "node:events";
import { createServer, type Socket } from "node:net";
import type { AedesOptions } from "aedes" with { "resolution-mode": "import" };
import { LOOPBACK } from "./ports.ts";

/** Runs an MQTT broker inside this process, on loopback, until the returned function is called. */
export async function startBroker(port: number, options: AedesOptions = {}): Promise<() => Promise<void>> {
  const { Aedes } = await import("aedes");
  const broker = await Aedes.createBroker(options);
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.on("close", () => sockets.delete(socket));
    broker.handle(socket);
  });
  const stop = async (): Promise<void> => {
    server.close();
    for (const socket of sockets) socket.destroy();
    await new Promise<void>((resolve) => broker.close(resolve));
  };
  try {
    await once(server.listen(port, LOOPBACK), "listening");
  } catch (error) {
    await stop();
    throw error;
  }
  return stop;
}
