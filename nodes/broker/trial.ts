import type { ConnectionOptions } from "node:tls";
import type { NodeAPI } from "node-red";
import { Refusal } from "../../lib/refusal.ts";
import { brokerUrl, isEncrypted } from "../shared/mqtt/address.ts";
import { type ConnectOptions, connectOnce } from "../shared/mqtt/connect.ts";
import { isPlain, type Plain } from "../shared/plain.ts";
import { withVariables } from "../shared/runtime/environment.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { typedCredential } from "../shared/settings/secrets.ts";
import { declaration } from "./declaration.ts";
import { deployedTls, draftTls } from "./tls.ts";

/** What a running broker node connects with. `tlsId` names its `tls-config` node, or is "". */
export type Deployed = ConnectOptions & { tlsId: string };

function withheld(secret: string, advice: string): never {
  throw new Refusal("stored-secret", `The saved ${secret} is used only with the deployed address and TLS. ${advice}`);
}

function credential(name: "user" | "password", typed: unknown, deployed?: Deployed): string | undefined {
  if (typeof typed !== "string") return undefined;
  return typedCredential(name, typed) ?? (deployed ? deployed[name] : withheld(name, "Type it again to test these"));
}

function savedTls(RED: NodeAPI, id: string, deployed?: Deployed): ConnectionOptions {
  const tls = deployedTls(RED, id);
  return (tls.key || tls.pfx) && !deployed ? withheld("client key", "Deploy, then test") : tls;
}

function describe({ url, version, user, tls }: ConnectOptions): string {
  const checked =
    tls?.rejectUnauthorized === false ? "but its certificate is not checked" : "with a trusted certificate";
  const security = isEncrypted(url) ? `Encrypted, ${checked}` : "Not encrypted";
  return `Connected with MQTT ${version}, ${user ? "logged in" : "with no login"}. ${security}.`;
}

/**
 * Connects once with what a dialog holds, and leaves again. It has a client ID of its own and no will, so that the
 * running connection is not disturbed. `tlsDraft` is a `tls-config` node that is new or changed.
 */
export async function tryConnection(RED: NodeAPI, body: Plain, running?: Deployed): Promise<{ message: string }> {
  const settings = readSettings(declaration, withVariables(body.settings));
  const url = brokerUrl(settings.url);
  const draft = settings.tls !== "" && isPlain(body.tlsDraft) ? body.tlsDraft : undefined;
  const deployed = running?.url === url && running.tlsId === settings.tls && !draft ? running : undefined;
  const options: ConnectOptions = {
    url,
    version: settings.version,
    keepAlive: settings.keepAlive,
    user: credential("user", body.user, deployed),
    password: credential("password", body.password, deployed),
  };
  if (draft) options.tls = await draftTls(RED, draft);
  else if (settings.tls !== "") options.tls = savedTls(RED, settings.tls, deployed);

  return new Promise((resolve, reject) => {
    void connectOnce(options, {
      onConnect(client) {
        resolve({ message: describe(options) });
        // Not waiting for the broker to hang up, which a frozen one never does.
        client.stream.once("finish", () => client.stream.destroy());
        client.end();
      },
      onEnd: ({ name, reason }) => reject(new Refusal(name, `No connection: ${reason}`)),
    });
  });
}
