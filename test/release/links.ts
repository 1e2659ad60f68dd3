import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { faultyNodes } from "../../nodes/shared/sidebar/running.ts";
import { runBroker } from "../support/brokers.ts";
import { scratchFolder } from "../support/environment.ts";
import { startTagServer } from "../support/plc.ts";
import { until } from "../support/waiting.ts";
import { departures, withSink } from "./probes.ts";

function parsed(text: string) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** Runs a saved flow's linked tab alone, against a PLC, a broker and a file of its own. Throws if a trial fails. */
export async function tryLinks(red, flows, trials) {
  const cleanups = [];
  const plc = await startTagServer();
  try {
    const broker = await runBroker({ after: (cleanup) => cleanups.unshift(cleanup) });
    const dashboard = await broker.listen("#");
    const file = join(scratchFolder(), "record.csv");
    // Saved flows name these, so none may go.
    Object.assign(process.env, {
      PLC_ENDPOINT: plc.endpoint,
      PLC_FINGERPRINT: plc.fingerprint,
      BROKER_URL: broker.url,
      RECORD_FILE: file,
    });
    await red.deploy(
      withSink(flows).map((node) => (node.type === "tab" ? { ...node, disabled: !node.disabled } : node)),
    );
    assert.deepEqual(
      [...faultyNodes.values()].map(({ reason }) => reason),
      [],
    );
    const places = {
      wire: () => red.received("heard"),
      broker: () => dashboard.heard.map(({ topic, text }) => ({ topic, payload: parsed(text) })),
      plc: async () => (await plc.ask("writes")).flat(),
    };

    for (const { title, file: contents, send, publish, at, expected } of trials) {
      const give = () => {
        if (send) red.node(send.node).receive(structuredClone(send.message));
        if (publish) dashboard.client.publish(publish.topic, JSON.stringify(publish.payload));
      };
      if (contents) {
        writeFileSync(file, contents);
        give();
      }
      await until(
        async () => {
          // A link drops what comes before it is up. A replay would only start again.
          if (!contents) give();
          return (await places[at]()).some((seen) => departures(seen, expected).length === 0);
        },
        `${title}: ${JSON.stringify(expected)}`,
      );
    }
  } finally {
    await red.clear();
    for (const cleanup of cleanups) await cleanup();
    await plc.stop();
  }
}
