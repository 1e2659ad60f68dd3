import type { NodeId, NumericRange } from "node-opcua";
import type { Stack } from "./stack.ts";
import { splitTag, tagName } from "./tag.ts";

export interface Address {
  /** Missing while the server has no such namespace. */
  nodeId?: NodeId;
  index?: number;
  indexRange?: NumericRange;
  byUri: boolean;
}

const BY_URI = /^nsu=([^;]+);/;

/** Turns tags into what one session's requests name them by. */
export class AddressBook {
  /** Whether any tag has named its namespace by URI, so that the server's table matters. */
  usesUris = false;
  private readonly stack: Stack;
  private readonly addresses = new Map<string, Address>();
  private namespaces: unknown[] = [];

  constructor(stack: Stack) {
    this.stack = stack;
  }

  /** The same object each time, until the tag's namespace moves. */
  find(tag: string): Address {
    let address = this.addresses.get(tag);
    if (!address) {
      address = this.resolve(tag);
      this.addresses.set(tag, address);
    }
    return address;
  }

  /** The tag as this server numbers it, however it was spelled. Undefined while its namespace is unknown. */
  resolvedName(tag: string): string | undefined {
    const { nodeId, index = null } = this.find(tag);
    return nodeId && tagName({ nodeId: nodeId.toString(), index });
  }

  /** Whether another of `spellings` names the same node as `tag`. */
  hasTwin(tag: string, spellings: readonly string[]): boolean {
    const own = this.resolvedName(tag);
    return own !== undefined && spellings.some((other) => other !== tag && this.resolvedName(other) === own);
  }

  /** Takes the server's NamespaceArray, and gives the tags that it has moved. */
  update(table: unknown): string[] {
    const namespaces: unknown[] = Array.isArray(table) ? table : [];
    const known = this.namespaces;
    if (namespaces.length === known.length && namespaces.every((uri, index) => uri === known[index])) return [];
    this.namespaces = namespaces;
    const moved: string[] = [];
    for (const [tag, before] of this.addresses) {
      const now = before.byUri ? this.resolve(tag) : before;
      if (now.nodeId?.namespace === before.nodeId?.namespace) continue;
      this.addresses.set(tag, now);
      moved.push(tag);
    }
    return moved;
  }

  private resolve(tag: string): Address {
    const { coerceNodeId, NumericRange } = this.stack;
    const { nodeId, index } = splitTag(tag);
    const indexRange = index === undefined ? undefined : new NumericRange(index);
    const match = BY_URI.exec(nodeId);
    if (!match) return { nodeId: coerceNodeId(nodeId), index, indexRange, byUri: false };
    this.usesUris = true;
    // A URI pasted from the server's table may hold a "%" that nobody escaped.
    const namespace = [percentDecoded(match[1]), match[1]]
      .map((uri) => this.namespaces.indexOf(uri))
      .find((position) => position >= 0);
    if (namespace === undefined) return { index, indexRange, byUri: true };
    return { nodeId: coerceNodeId(`ns=${namespace};${nodeId.slice(match[0].length)}`), index, indexRange, byUri: true };
  }
}

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
