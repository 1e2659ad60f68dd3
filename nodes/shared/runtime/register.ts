import type { NodeAPI, NodeDef } from "node-red";
import { Refusal } from "../../../lib/refusal.ts";
import { isPlain, type Plain, toError } from "../plain.ts";
import { type Declaration, readSettings, TYPE_PREFIX } from "../settings/declaration.ts";
import type { Fields, ValuesOf } from "../settings/fields.ts";
import { enlist, faultyNodes } from "../sidebar/running.ts";
import { tellFollower } from "./followed.ts";
import { Host, type Message, type Send } from "./host.ts";

export interface Behaviour {
  /** Handles one message. An error that it returns, throws or rejects with goes to Catch nodes. */
  input?(message: Message, send: Send): Error | undefined | void | Promise<unknown>;
  /** What a config node offers to the nodes that use it. */
  service?: unknown;
}

/** Each running node's behaviour, or the error that kept it from starting. */
const started = new WeakMap<object, Behaviour | Error>();

const configs = new WeakMap<object, Plain>();

/** What becomes of scans while a node cannot start. */
export interface WhenFaulty {
  /** False for a node whose output is not the scan that it was given. */
  passesScans?: boolean;
  /** The payload keys that must not go on as they are, given the unchecked settings. They go on as bad quality. */
  withholds?(config: Plain): string[];
}

/** A node that cannot start refuses every message, but lets scans go on down the wire. */
function refuseAll(error: Error, passesScans: boolean, withheld: string[]): Behaviour {
  return {
    input(message, send) {
      const { payload } = message;
      if (!passesScans || message.command !== undefined || !isPlain(payload)) return error;
      for (const key of withheld) if (Object.hasOwn(payload, key)) payload[key] = null;
      send(message);
      return error;
    },
  };
}

type Done = (error?: Error) => void;

function complete(node: Host["node"], message: Message, done: Done, error?: Error): void {
  if (error) tellFollower(error, message, node);
  try {
    done(error);
  } catch (thrown) {
    // Node-RED copies the message for Catch nodes, and some cannot be copied. After a wait, that would stop it.
    node.error(error ?? toError(thrown), { _msgid: message._msgid });
  }
}

function completeAfter(outcome: Promise<unknown>, node: Host["node"], message: Message, done: Done): void {
  outcome.then(
    (result) => complete(node, message, done, result instanceof Error ? result : undefined),
    (error: unknown) => complete(node, message, done, toError(error)),
  );
}

/**
 * Registers a node type. `start` runs with checked settings; if they are faulty, or it throws, the node says why
 * and stays idle.
 */
export function registerNode<F extends Fields>(
  RED: NodeAPI,
  declaration: Declaration<F>,
  start: (host: Host<ValuesOf<F>>, config: Plain) => Behaviour,
  whenFaulty: WhenFaulty = {},
): void {
  function construct(this: Host["node"], definition: NodeDef): void {
    RED.nodes.createNode(this, definition);
    const config: Plain = { ...definition };
    configs.set(this, config);
    let host: Host<ValuesOf<F>> | undefined;
    let idle: Host | undefined;
    let behaviour: Behaviour;
    let stopping: Promise<void> | undefined;
    try {
      host = new Host(RED, this, declaration.name, readSettings(declaration, config));
      behaviour = start(host, config);
      started.set(this, behaviour);
    } catch (thrown) {
      const error = toError(thrown);
      stopping = host?.close(false);
      started.set(this, error);
      idle = new Host(RED, this, declaration.name, config);
      enlist(faultyNodes, { host: idle, servedTopic: "", reason: error.message });
      behaviour = refuseAll(error, whenFaulty.passesScans ?? true, whenFaulty.withholds?.(config) ?? []);
      this.error(error.message);
      this.status({ fill: "red", shape: "ring", text: "check the settings" });
    }
    this.on("input", (message, send, done) => {
      try {
        const outcome = behaviour.input?.(message, send);
        if (outcome instanceof Promise) completeAfter(outcome, this, message, done);
        else complete(this, message, done, outcome ?? undefined);
      } catch (error) {
        complete(this, message, done, toError(error));
      }
    });
    this.on("close", (removed: boolean, done: () => void) => {
      void Promise.all([stopping ?? host?.close(removed), idle?.close(removed)]).then(() => done());
    });
  }
  const credentials = Object.entries(declaration.credentials ?? {}).map(([key, { type }]) => [key, { type }]);
  RED.nodes.registerType(
    TYPE_PREFIX + declaration.name,
    construct,
    credentials.length > 0 ? { credentials: Object.fromEntries(credentials) } : undefined,
  );
}

/** The service of the config node that setting `field` points at, or a Refusal that says what is wrong with it. */
export function findService<Service>(RED: NodeAPI, kind: string, id: string, field: string = kind): Service {
  const node = RED.nodes.getNode(id);
  const behaviour = node?.type === TYPE_PREFIX + kind ? started.get(node) : undefined;
  if (behaviour === undefined) {
    throw new Refusal("missing-config", `${field} must be a ${kind} node that exists and is enabled`, { field });
  }
  if (behaviour instanceof Error) {
    throw new Refusal("faulty-config", `${field} cannot be used: ${behaviour.message}`, { field });
  }
  return behaviour.service as Service;
}

/** A deployed node's properties, with its environment variables filled in. */
export function deployedConfig(RED: NodeAPI, id: string): Plain | undefined {
  const node = RED.nodes.getNode(id);
  return node ? configs.get(node) : undefined;
}
