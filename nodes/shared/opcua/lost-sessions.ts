// A session outlives its socket (OPC UA Part 4, ActivateSession). Until it times out it takes one of the few places
// that a PLC has, and a write that is stuck on its way there can still land. So the next connection closes it.
import type { ClientSession, OPCUAClient, UserIdentityInfo } from "node-opcua";

/** All that a server needs to know a session again. node-opcua's types leave out the nonce. */
type Proof = Pick<ClientSession, "authenticationToken" | "serverCertificate"> & { serverNonce?: Buffer };

/** The old session object is let go, so that none of its requests can come back to life. */
interface Ticket {
  Session: new (client: OPCUAClient) => ClientSession;
  proof: Proof;
  tries: number;
}

/** A server that hangs up on a session that it does not know must not keep us out. */
const MAX_TRIES = 2;

/** Shared by all links, since a deploy during an outage makes a new one. */
const tickets = new Map<string, Ticket[]>();

/** A session can move only to a channel with the same security and user. */
export function loginKey(client: OPCUAClient, user: UserIdentityInfo): string {
  const { endpointUrl, securityMode, securityPolicy } = client;
  return JSON.stringify([endpointUrl, securityMode, securityPolicy, user.type, "userName" in user && user.userName]);
}

export function noteLostSession(key: string, session: ClientSession): void {
  const { authenticationToken, serverNonce, serverCertificate }: Proof = session;
  const Session = session.constructor as Ticket["Session"];
  const ticket = { Session, proof: { authenticationToken, serverNonce, serverCertificate }, tries: 0 };
  tickets.set(key, [...(tickets.get(key) ?? []), ticket]);
}

/** Moves each lost session to the client's channel, and closes it there with its subscriptions. Never rejects. */
export async function closeLostSessions(client: OPCUAClient, user: UserIdentityInfo): Promise<void> {
  const key = loginKey(client, user);
  const forget = (ticket: Ticket): void => {
    const rest = tickets.get(key)?.filter((other) => other !== ticket) ?? [];
    if (rest.length > 0) tickets.set(key, rest);
    else tickets.delete(key);
  };
  for (const ticket of tickets.get(key) ?? []) {
    if (++ticket.tries >= MAX_TRIES) forget(ticket);
    const session = Object.assign(new ticket.Session(client), ticket.proof, { userIdentityInfo: user });
    try {
      await client.reactivateSession(session);
      ticket.proof.serverNonce = session.serverNonce;
      await client.closeSession(session, true);
      forget(ticket);
    } catch (error) {
      // A `response` is the server's own refusal: it has restarted, or the session has timed out.
      if (error instanceof Error && "response" in error) forget(ticket);
    }
  }
}
