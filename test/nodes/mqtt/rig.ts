import { once } from "node:events";
import { connect, createServer } from "node:net";

/** An mqtt node on the config nodes of `broker`, wired to a sink. */
export function flow(broker, settings = {}, connection = {}, tls = {}) {
  return [
    ...broker.nodes(connection, tls),
    { id: "mqtt", type: "loopwright-mqtt", broker: "broker", ...settings, wires: [["out"]] },
    { id: "out", type: "sink", wires: [] },
  ];
}

/** A loopback relay to the broker, which counts connections and can hold their bytes back or cut them. */
export async function relayTo(t, broker) {
  const pairs = new Set();
  const server = createServer({ noDelay: true }, (near) => {
    const pair = [near, connect({ port: broker.port, host: "127.0.0.1", noDelay: true })];
    pairs.add(pair);
    for (const socket of pair) {
      socket.on("error", () => {});
      socket.on("close", () => {
        pairs.delete(pair);
        for (const end of pair) end.destroy();
      });
    }
    near.pipe(pair[1]).pipe(near);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const each = (act) => () => {
    for (const [near, far] of pairs)
      for (const ends of [
        [near, far],
        [far, near],
      ])
        act(...ends);
  };
  const cut = each((socket) => socket.destroy());
  t.after(() => {
    server.close();
    cut();
  });
  return {
    url: broker.urlAt(server.address().port),
    pairs,
    cut,
    /** Loses every byte from now on. */
    silence: each((socket) => socket.unpipe().resume()),
    hold: each((socket) => socket.unpipe()),
    release: each((from, to) => from.pipe(to)),
  };
}
