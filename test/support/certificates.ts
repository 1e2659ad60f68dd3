import { execFileSync } from "node:child_process";
import { chmodSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "./environment.ts";

function generate() {
  const folder = scratchFolder();
  chmodSync(folder, 0o755);
  const issue = (name: string, more: string[]) => {
    const [cert, key] = [join(folder, `${name}.crt`), join(folder, `${name}.key`)];
    const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2".split(" ");
    execFileSync("openssl", [...request, "-subj", `/CN=${name}`, "-out", cert, "-keyout", key, ...more], {
      stdio: "pipe",
    });
    // Started as root, Mosquitto changes to its own user before it reads the key.
    chmodSync(key, 0o644);
    return { cert, key };
  };
  const authority = issue("authority", []);
  const signed = ["-CA", authority.cert, "-CAkey", authority.key, "-addext", "basicConstraints=CA:FALSE"];
  return {
    ca: authority.cert,
    server: issue("broker", [...signed, "-addext", "subjectAltName=IP:127.0.0.1"]),
    client: issue("gateway", signed),
  };
}

let made: ReturnType<typeof generate> | undefined;

/** The paths of a throw-away authority's certificate, and of a server and a client that it has signed. */
export function certificates() {
  made ??= generate();
  return made;
}
