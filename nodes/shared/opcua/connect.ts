import { X509Certificate } from "node:crypto";
import type { ClientSession, EndpointDescription, OPCUAClientOptions } from "node-opcua";
import { Refusal } from "../../../lib/refusal.ts";
import { Channel } from "./channel.ts";
import type { Identity } from "./identity.ts";
import { guardPassword, type Login, loginRefusal, userOf } from "./login.ts";
import { loadStack, type Stack, statusIn } from "./stack.ts";

export type Security = "encrypt" | "sign" | "none";

export interface Server extends Login {
  endpoint: string;
  security: Security;
  /** SHA-256 fingerprint of the one certificate that the user trusts for this server. */
  fingerprint?: string;
}

/** A PLC can take several seconds over the arithmetic of a handshake. */
const HANDSHAKE_SECONDS = 15;
const MODES = { encrypt: "SignAndEncrypt", sign: "Sign", none: "None" } as const;
/** In order of preference. The policies that rest on SHA-1 are deprecated by OPC UA Part 7, and left out. */
const POLICIES = ["Aes256_Sha256_RsaPss", "Basic256Sha256", "Aes128_Sha256_RsaOaep"];
const SOCKET_ERROR = /\bE(CONN|HOST|NET|NOTFOUND|TIMEDOUT|AI_|PIPE)[A-Z]*/;

/** Runs the first steps on a new channel, and cuts it if they fail or `cancel` fires. */
async function open<T>(
  identity: Identity,
  security: OPCUAClientOptions,
  cancel: AbortSignal | undefined,
  steps: (channel: Channel) => Promise<T>,
): Promise<T> {
  const stack = await loadStack();
  cancel?.throwIfAborted();
  const channel = new Channel(stack, identity, security);
  const cut = (): void => channel.cut(new Error("the attempt was abandoned"));
  const abandon = (): void => (channel.session ? void channel.close() : cut());
  cancel?.addEventListener("abort", abandon);
  try {
    return await channel.within(HANDSHAKE_SECONDS, () => steps(channel));
  } catch (error) {
    cut();
    throw error;
  } finally {
    cancel?.removeEventListener("abort", abandon);
  }
}

export function policyOf(offer: EndpointDescription): string {
  return offer.securityPolicyUri?.split("#")[1] ?? "";
}

function chooseOffer(stack: Stack, offers: EndpointDescription[], security: Security): EndpointDescription {
  const modeOf = (offer: EndpointDescription): string => stack.MessageSecurityMode[offer.securityMode];
  for (const policy of security === "none" ? ["None"] : POLICIES) {
    const offer = offers.find((each) => modeOf(each) === MODES[security] && policyOf(each) === policy);
    if (offer) return offer;
  }
  const offered = new Set(offers.map((offer) => `${modeOf(offer)} (${policyOf(offer)})`));
  throw new Refusal(
    "security-not-offered",
    `Security is set to ${security}, but the server offers only: ${[...offered].join(", ")}. ` +
      `Turn on ${MODES[security]}${security === "none" ? "" : " with Basic256Sha256"} on the server, or change Security.`,
  );
}

/** Asks the server what it offers, and picks the best of the wanted kind, never a weaker kind. Sends no secret. */
export async function discover(server: Server, identity: Identity, cancel?: AbortSignal): Promise<EndpointDescription> {
  const offers = await open(identity, {}, cancel, async (channel) => {
    await channel.client.connect(server.endpoint);
    return { channel, list: await channel.client.getEndpoints() };
  });
  await offers.channel.close();
  return chooseOffer(await loadStack(), offers.list, server.security);
}

/** The server's own certificate, without the issuers that may follow it. */
export function certificateOf(offer: EndpointDescription): X509Certificate {
  return new X509Certificate(offer.serverCertificate);
}

function requireTrust(server: Server, offer: EndpointDescription): void {
  const found = certificateOf(offer).fingerprint256;
  if (found === server.fingerprint) return;
  const advice = "open the connection's dialog, press \"Show certificate\", compare it with the server's, and trust it";
  if (server.fingerprint) {
    throw new Refusal(
      "certificate-changed",
      `The server's certificate has changed to ${found}. If it was renewed on purpose, ${advice}.`,
    );
  }
  throw new Refusal(
    "certificate-untrusted",
    `The server's certificate ${found} is not trusted. To connect, ${advice}.`,
  );
}

/** Turns an error of node-opcua's into one line that says what to do. */
export function explain(error: unknown, server: Server, identity: Identity): Refusal {
  if (error instanceof Refusal) return error;
  const text = error instanceof Error ? error.message : String(error);
  const status = statusIn(text) ?? "";
  if (/^Bad(UserAccessDenied|IdentityToken|UserSignature)/.test(status)) return loginRefusal(server, status);
  if (/^Bad(SecurityChecksFailed|Certificate)/.test(status)) {
    return new Refusal(
      "client-untrusted",
      `The server refused this client's certificate (${status}). ` +
        `Add ${identity.certificateFile} to the server's trusted certificates, and check the server's clock.` +
        (server.userCertificate ? " The server must trust the user certificate too." : ""),
    );
  }
  const detail = /Err = \((.*)\)/s.exec(text)?.[1] ?? text;
  const cause = status || SOCKET_ERROR.exec(text)?.[0] || detail.replace(/\s+/g, " ").trim().slice(0, 200);
  return new Refusal(
    "link-down",
    `Cannot connect to ${server.endpoint} (${cause}). Check the address, the network and that the server is running.`,
  );
}

export interface Opened {
  stack: Stack;
  channel: Channel;
  session: ClientSession;
  /** What the server offered, and the connection uses. */
  offer: EndpointDescription;
}

/** One attempt to reach a logged-in session. */
export async function connect(server: Server, identity: Identity, cancel: AbortSignal): Promise<Opened> {
  const stack = await loadStack();
  const offer = await discover(server, identity, cancel);
  if (server.security !== "none") requireTrust(server, offer);
  const user = userOf(stack, server, offer);
  const security: OPCUAClientOptions = {
    securityMode: offer.securityMode,
    securityPolicy: offer.securityPolicyUri ?? undefined,
    // The handshake is encrypted for this certificate, so only the holder of its key can complete it.
    serverCertificate: server.security === "none" ? undefined : offer.serverCertificate,
  };
  return open(identity, security, cancel, async (channel) => {
    await channel.client.connect(server.endpoint);
    if (server.security !== "encrypt" && !server.plainPassword) guardPassword(channel.client);
    return { stack, channel, session: await channel.logIn(user), offer };
  });
}
