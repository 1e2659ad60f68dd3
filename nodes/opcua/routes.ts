import { readFile } from "node:fs/promises";
import type { NodeAPI } from "node-red";
import { refuseValue } from "../../lib/refusal.ts";
import { certificateOf, discover, explain, policyOf } from "../shared/opcua/connect.ts";
import { expiryWarning, type Identity, loadIdentity } from "../shared/opcua/identity.ts";
import { userPair } from "../shared/opcua/login.ts";
import { isPlain, type Plain } from "../shared/plain.ts";
import { fromEnvironment } from "../shared/runtime/environment.ts";
import { addRoute } from "../shared/runtime/routes.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { parseNumber } from "../shared/settings/fields.ts";
import { type Certificates, PAGE_SIZE, type TagAddress, type TestReport } from "./answers.ts";
import { declaration } from "./declaration.ts";
import { type Connection, readDraft } from "./draft.ts";
import type { Explorer } from "./explorer.ts";
import { Visits } from "./visits.ts";

const OBJECTS_FOLDER = "ns=0;i=85";
const POSITION = { integer: true, min: 0, max: 2 ** 31 - 1 };

function oneLine(subject: string | undefined): string {
  return (subject ?? "").replaceAll("\n", ", ");
}

function dayOf(time: string): string {
  return new Date(time).toISOString().slice(0, 10);
}

/** It only looks. Trust is the fingerprint that the user then saves in the node and deploys. */
async function showCertificates({ endpoint, security }: Plain, identity: Identity): Promise<Certificates> {
  const server = readSettings(declaration, { endpoint: fromEnvironment(endpoint), security });
  const found = await discover(server, identity)
    .then(certificateOf)
    .catch((error: unknown) => {
      throw explain(error, server, identity);
    });
  return {
    server: {
      subject: oneLine(found.subject),
      validUntil: dayOf(found.validTo),
      sha256: found.fingerprint256,
      sha1: found.fingerprint,
    },
    client: await readFile(identity.certificateFile, "base64"),
  };
}

async function reportOn(explorer: Explorer, connection: Connection, identity: Identity): Promise<TestReport> {
  const { offer } = explorer.opened;
  const { security, user, plainPassword } = connection;
  const certificate = userPair(connection)?.certificate;
  const holder = certificate && `${oneLine(certificate.subject)}, valid until ${dayOf(certificate.validTo)}`;
  const policy = policyOf(offer);
  const warnings = [
    security === "none" && "Nothing proves which server answers, and anyone on the network can read or alter values.",
    security === "sign" && "Anyone on the network can read the values.",
    security !== "encrypt" && user && plainPassword && "The password is allowed to travel unencrypted.",
    security !== "none" && expiryWarning(identity, new Date()),
  ];
  return {
    server: offer.server.applicationName.text || offer.server.applicationUri || connection.endpoint,
    state: await explorer.state(),
    security: { encrypt: `signed and encrypted (${policy})`, sign: `signed only (${policy})`, none: "none" }[security],
    login: holder ? `with the certificate ${holder}` : user ? `as ${user}` : "anonymously",
    warnings: warnings.filter((warning): warning is string => Boolean(warning)),
  };
}

function readAddress(raw: unknown): TagAddress {
  const { nodeId, index } = isPlain(raw) ? raw : ({} as Plain);
  if (typeof nodeId !== "string") refuseValue("nodeId", nodeId, "be text");
  return { nodeId, index: index === undefined ? undefined : parseNumber(index, "index", POSITION) };
}

/** What the dialogs ask of a server. `deployed` holds the running connections by node id. */
export function addRoutes(RED: NodeAPI, clientFolder: () => string, deployed: Map<unknown, Connection>): void {
  const visits = new Visits(clientFolder);
  const draftOf = (body: Plain): Connection => readDraft(body, deployed.get(body.id));

  addRoute(RED, "opcua", "certificates", async (body) => showCertificates(body, await loadIdentity(clientFolder())));
  addRoute(RED, "opcua", "test", async (body) => {
    const connection = draftOf(body);
    const identity = await loadIdentity(clientFolder());
    await visits.leave(connection);
    return visits
      .ask(connection, (explorer) => reportOn(explorer, connection, identity))
      .finally(() => visits.leave(connection));
  });
  addRoute(RED, "opcua", "browse", (body) => {
    const { nodeId } = readAddress({ nodeId: body.nodeId ?? OBJECTS_FOLDER });
    const from = parseNumber(body.from ?? 0, "from", POSITION);
    return visits.ask(draftOf(body), (explorer) => explorer.list(nodeId, from));
  });
  addRoute(RED, "opcua", "values", (body) => {
    const { tags } = body;
    if (!Array.isArray(tags) || tags.length > PAGE_SIZE) refuseValue("tags", tags, `be a list of at most ${PAGE_SIZE}`);
    const addresses = tags.map(readAddress);
    return visits.ask(draftOf(body), (explorer) => explorer.values(addresses));
  });
  addRoute(RED, "opcua", "leave", (body) => visits.leave(draftOf(body)));
}
