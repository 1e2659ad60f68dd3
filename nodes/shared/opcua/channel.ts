import type { ClientSession, OPCUAClient, OPCUAClientOptions, UserIdentityInfo } from "node-opcua";
import { APPLICATION_NAME, type Identity } from "./identity.ts";
import { closeLostSessions, loginKey, noteLostSession } from "./lost-sessions.ts";
import type { Stack } from "./stack.ts";

/** Short, so that a session which cannot be closed soon stops counting against the server's limit. */
const SESSION_TIMEOUT_MS = 20_000;
const GOODBYE_SECONDS = 1;
/** node-opcua's own time-out prints the whole request, so it is set beyond any of ours. */
const STACK_TIMEOUT_MS = 120_000;

/** The method of node-opcua's client through which every request of a session passes. */
export interface Transacting {
  performMessageTransaction(request: unknown, answer: (error: Error | null, response?: unknown) => void): void;
}

/**
 * One node-opcua client for the life of one socket. Its own reconnection is off, because that queues writes and
 * delivers them late. Whatever it is doing, `cut` ends it at once.
 */
export class Channel {
  readonly client: OPCUAClient;
  /** Why the channel ended, once it has. */
  ended?: Error;
  /** The login, from the moment it is asked for. */
  session?: Promise<ClientSession>;
  private readonly sockets: { dispose(): void }[] = [];
  private readonly onEnd = new Set<(reason: Error) => void>();
  /** The session, for as long as the server may hold it. */
  private held?: { key: string; session: ClientSession };
  private closing?: Promise<void>;
  private disconnecting?: Promise<void>;

  constructor(stack: Stack, identity: Identity, security: OPCUAClientOptions = {}) {
    this.client = stack.OPCUAClient.create({
      ...security,
      applicationName: APPLICATION_NAME,
      clientName: APPLICATION_NAME,
      applicationUri: identity.applicationUri,
      certificateFile: identity.certificateFile,
      privateKeyFile: identity.privateKeyFile,
      clientCertificateManager: new stack.InMemoryCertificateStore({ autoAcceptUnknown: false }),
      connectionStrategy: { maxRetry: 0 },
      // Behind a router, a server advertises an address other than the one that reaches it.
      endpointMustExist: false,
      keepPendingSessionsOnDisconnect: true,
      requestedSessionTimeout: SESSION_TIMEOUT_MS,
      defaultTransactionTimeout: STACK_TIMEOUT_MS,
      transportTimeout: STACK_TIMEOUT_MS,
      transportFactory: {
        create: (settings) => {
          const socket = stack.defaultClientTransportFactory.create(settings);
          // node-opcua can come for its socket after it was disconnected, and would then never close it.
          if (this.ended) socket.connect = (_endpoint, answer): void => answer(this.ended);
          this.sockets.push(socket);
          return socket;
        },
      },
    });
    this.client.on("connected", () => {
      this.client.on("close", () => this.cut(new Error("the server closed the connection")));
    });
    this.endWithSession(stack);
  }

  /** Opens the session, once those that earlier channels left on the server are closed. */
  logIn(user: UserIdentityInfo): Promise<ClientSession> {
    const key = loginKey(this.client, user);
    this.session = closeLostSessions(this.client, user).then(async () => {
      if (this.ended) throw this.ended;
      const session = await this.client.createSession(user);
      this.held = { key, session };
      return session;
    });
    return this.session;
  }

  /** Told that its session is unknown, node-opcua would open another and send the request again. No option stops it. */
  private endWithSession(stack: Stack): void {
    const client = this.client as OPCUAClient & Transacting;
    const transact = client.performMessageTransaction.bind(client);
    client.performMessageTransaction = (request, answer) => {
      transact(request, (error, response) => {
        // Seen here, because a session's own `close` hides whether the server answered.
        if (response instanceof stack.CloseSessionResponse) this.held = undefined;
        const isLogin = request instanceof stack.ActivateSessionRequest;
        if (isLogin || !error?.message.includes("BadSessionIdInvalid")) return answer(error, response);
        const lost = new Error("the server dropped the session");
        this.cut(lost);
        answer(lost);
      });
    };
  }

  /** Runs a request. It fails as soon as the channel ends, and ends the channel if no answer comes in time. */
  within<T>(seconds: number, request: () => Promise<T>): Promise<T> {
    if (this.ended) return Promise.reject(this.ended);
    const answer = request();
    return new Promise<T>((resolve, reject) => {
      let waiting = true;
      // After a blocked event loop, timers run before the sockets are read: the answer may be there already.
      const timer = setTimeout(() => {
        setImmediate(() => waiting && this.cut(new Error(`no answer within ${seconds} s`)));
      }, seconds * 1000);
      const settle = (): void => {
        waiting = false;
        clearTimeout(timer);
        this.onEnd.delete(fail);
      };
      const fail = (reason: unknown): void => {
        settle();
        reject(reason);
      };
      this.onEnd.add(fail);
      answer.then((value) => {
        settle();
        resolve(value);
      }, fail);
    });
  }

  whenEnded(listener: (reason: Error) => void): void {
    if (this.ended) listener(this.ended);
    else this.onEnd.add(listener);
  }

  /** Takes leave of the server if it answers promptly, so that no session is left on it, and ends in any case. */
  close(): Promise<void> {
    const goodbye = async (): Promise<void> => {
      await (await this.session)?.close();
      if (!this.ended) await this.disconnect();
    };
    this.closing ??= this.within(GOODBYE_SECONDS, goodbye)
      .catch(() => undefined)
      .then(() => this.cut(new Error("the connection was closed")));
    return this.closing;
  }

  /** Destroys the socket, so that nothing still in this machine's hands reaches the server. */
  cut(reason: Error): void {
    if (this.ended) return;
    this.ended = reason;
    if (this.held) noteLostSession(this.held.key, this.held.session);
    for (const socket of this.sockets) socket.dispose();
    for (const listener of this.onEnd) listener(reason);
    this.onEnd.clear();
    void this.disconnect();
  }

  private disconnect(): Promise<void> {
    this.disconnecting ??= this.client.disconnect().catch(() => undefined);
    return this.disconnecting;
  }
}
