// Loaded into the soaked Node-RED with --require. It answers a request with the memory in use after a collection.
import { createServer } from "node:http";
import { getHeapSpaceStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { isMainThread } from "node:worker_threads";

if (isMainThread) {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  createServer((_request, response) => {
    // The second collection takes what the finalizers of the first let go.
    collect();
    setImmediate(() => {
      collect();
      // Machine code comes and goes as the compiler sees fit, and is no data.
      const data = getHeapSpaceStatistics().filter(({ space_name }) => !/code|trusted/.test(space_name));
      const bytes = data.reduce((sum, space) => sum + space.space_used_size, process.memoryUsage().arrayBuffers);
      response.end(JSON.stringify({ bytes, handles: process.getActiveResourcesInfo().length }));
    });
  })
    .listen(Number(process.env.PROBE_PORT), "127.0.0.1")
    .unref();
}
