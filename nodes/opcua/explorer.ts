import type { BrowseResult, DataValue, ExpandedNodeId, ReadValueIdOptions, ReferenceDescription } from "node-opcua";
import { shortNumber } from "../../lib/numerics/number-text.ts";
import { quote, Refusal } from "../../lib/refusal.ts";
import { escapeNamespace } from "../shared/opcua/address.ts";
import { AddressBook } from "../shared/opcua/address-book.ts";
import type { Transacting } from "../shared/opcua/channel.ts";
import type { Opened } from "../shared/opcua/connect.ts";
import { elementAt, NO_ELEMENT } from "../shared/opcua/elements.ts";
import { LIMIT_NODES, Requests } from "../shared/opcua/requests.ts";
import { isGood, NAMESPACE_ARRAY, SERVER_STATE } from "../shared/opcua/session.ts";
import { tagName } from "../shared/opcua/tag.ts";
import { fromTag } from "../shared/opcua/values.ts";
import { toError } from "../shared/plain.ts";
import { type Entry, PAGE_SIZE, type Page, type TagAddress } from "./answers.ts";

const MAX_NODES_PER_READ = 500;
const MAX_VALUE_LENGTH = 80;
/** A server may answer with few references, or none, and a continuation point. It may not do so for ever. */
const MAX_CONTINUATIONS = 2000;
const EVERY_RESULT_FIELD = 63;

/** A listing under way. `rest` holds the references from position `from` on that the server has given so far. */
interface Listing {
  nodeId: string;
  from: number;
  rest: ReferenceDescription[];
  point: Buffer | null;
}

/** Looks through a server's address space for the dialogs. It never writes. */
export class Explorer {
  readonly opened: Opened;
  private readonly requests: Requests;
  private readonly addresses: AddressBook;
  private namespaces: string[] = [];
  private knowsLimit = false;
  /** One at a time, since OPC UA Part 4 promises a session only one continuation point. */
  private listing?: Listing;

  constructor(opened: Opened, timeout: number) {
    this.opened = opened;
    this.requests = new Requests(opened.channel, timeout);
    this.addresses = new AddressBook(opened.stack);
  }

  async state(): Promise<string> {
    const [{ value }] = await this.read([{ nodeId: SERVER_STATE }]);
    return this.opened.stack.ServerState[value.value] ?? "Unknown";
  }

  /** A page of what lies under a node, from position `from` on. */
  async list(nodeId: string, from: number): Promise<Page> {
    await this.refresh();
    const resumes = this.listing?.nodeId === nodeId && this.listing.from === from && from > 0;
    // A server may have dropped the continuation point meanwhile, and then the listing starts again.
    const listing =
      (resumes && (await this.advance(from).catch(() => undefined))) || (await this.restart(nodeId, from));
    const references = listing.rest.splice(0, PAGE_SIZE);
    listing.from += references.length;
    return { entries: await this.describe(references), more: listing.rest.length > 0 || listing.point !== null };
  }

  /** Each tag's present value, as text. */
  async values(tags: TagAddress[]): Promise<string[]> {
    await this.refresh();
    const items = tags.map(({ nodeId, index = null }) => this.address(tagName({ nodeId, index })));
    return (await this.read(items)).map((answer, position) => this.show(answer, tags[position].index));
  }

  /** A PLC download can renumber the namespaces under an open session. Asking also keeps the session alive. */
  private async refresh(): Promise<void> {
    this.namespaces = (await this.read([{ nodeId: NAMESPACE_ARRAY }]))[0].value.value ?? [];
    this.addresses.update(this.namespaces);
    if (this.knowsLimit) return;
    const stated = Number((await this.read([{ nodeId: LIMIT_NODES.read }]))[0].value.value);
    this.requests.limits.read = stated >= 1 ? Math.min(Math.floor(stated), MAX_NODES_PER_READ) : MAX_NODES_PER_READ;
    this.knowsLimit = true;
  }

  private async restart(nodeId: string, from: number): Promise<Listing> {
    const { session, stack } = this.opened;
    const abandoned = this.listing?.point;
    this.listing = undefined;
    // Part 4 has the answer to a release empty, which node-opcua may take for a failure. That must not end the session.
    if (abandoned) await this.request(() => session.browseNext([abandoned], true).catch(() => []));
    const description = {
      nodeId: this.address(nodeId).nodeId,
      referenceTypeId: stack.resolveNodeId("HierarchicalReferences"),
      includeSubtypes: true,
      browseDirection: stack.BrowseDirection.Forward,
      nodeClassMask: stack.NodeClass.Object | stack.NodeClass.Variable,
      resultMask: EVERY_RESULT_FIELD,
    };
    const listing: Listing = { nodeId, from: 0, rest: [], point: null };
    // Not `session.browse`, which prints warnings whenever a server gives more than was asked for.
    const request = new stack.BrowseRequest({ nodesToBrowse: [description], requestedMaxReferencesPerNode: PAGE_SIZE });
    const [first] = await this.request(() => this.transact<BrowseResult>(request));
    take(listing, requireAnswer(first ?? "BadUnknownResponse"));
    this.listing = listing;
    return this.advance(from);
  }

  /** Follows continuation points until the page at `from` is in hand, or the list ends. */
  private async advance(from: number): Promise<Listing> {
    const listing = this.listing as Listing;
    for (let asked = 0; asked < MAX_CONTINUATIONS; asked++) {
      listing.from += listing.rest.splice(0, from - listing.from).length;
      const { point } = listing;
      if (!point || listing.rest.length >= PAGE_SIZE) return listing;
      take(listing, await this.request(() => this.opened.session.browseNext(point, false)));
    }
    throw new Refusal("browse-failed", "The server's list does not end.");
  }

  private async describe(references: ReferenceDescription[]): Promise<Entry[]> {
    const { AttributeIds, NodeClass, NodeId, AccessLevelFlag } = this.opened.stack;
    const entries = references.map(
      ({ nodeId, displayName, browseName }): Entry => ({
        nodeId: this.spell(nodeId),
        name: displayName.text || browseName.name || nodeId.toString(),
      }),
    );
    // A reference may lead to another server, whose ids mean nothing here.
    const tags = entries.filter(
      (_, i) => references[i].nodeClass === NodeClass.Variable && !references[i].nodeId.serverIndex,
    );
    const attribute = (attributeId: number): Promise<DataValue[]> =>
      this.read(tags.map(({ nodeId }) => ({ ...this.address(nodeId), attributeId })));
    const types = (await attribute(AttributeIds.DataType)).map(({ value }) =>
      value.value instanceof NodeId ? value.value : NodeId.nullNodeId,
    );
    const distinct = [...new Set(types.map(String))];
    const names = await this.read(distinct.map((nodeId) => ({ nodeId, attributeId: AttributeIds.BrowseName })));
    const access = await attribute(AttributeIds.UserAccessLevel);
    const dimensions = await attribute(AttributeIds.ArrayDimensions);
    const values = await attribute(AttributeIds.Value);
    for (const [i, entry] of tags.entries()) {
      entry.tag = {
        type: names[distinct.indexOf(String(types[i]))].value.value?.name ?? "",
        writable: (access[i].value.value & AccessLevelFlag.CurrentWrite) !== 0,
        ...this.shapeOf(values[i], dimensions[i].value.value ?? []),
        value: this.show(values[i]),
      };
    }
    return entries.filter((_, i) => !references[i].nodeId.serverIndex);
  }

  /** A tag that has no value just now, as with a broken sensor, can still be picked. */
  private shapeOf({ value }: DataValue, declared: ArrayLike<number>): { usable: boolean; length?: number } {
    const { DataType, VariantArrayType } = this.opened.stack;
    if (value.dataType === DataType.Null) {
      return { usable: declared.length <= 1, length: declared.length === 1 ? declared[0] : undefined };
    }
    const usable = value.dataType <= DataType.String && value.arrayType !== VariantArrayType.Matrix;
    return { usable, length: value.arrayType === VariantArrayType.Array ? (value.value?.length ?? 0) : undefined };
  }

  private show({ statusCode, value: variant }: DataValue, index?: number): string {
    const { DataType, VariantArrayType } = this.opened.stack;
    if (!isGood(statusCode.name)) return statusCode.name;
    const isList = variant.arrayType !== VariantArrayType.Scalar;
    if (isList && index === undefined) return `${variant.value?.length ?? 0} elements`;
    if (variant.dataType > DataType.String) return "";
    // Only elements that exist are listed, so an answer of one element is the right one, cut out or not.
    const raw: unknown = index === undefined ? variant.value : elementAt(this.opened.stack, variant, index, true);
    if (raw === undefined) return NO_ELEMENT;
    const { value, quality } = fromTag(DataType[variant.dataType], raw);
    if (typeof value === "number" && !Number.isInteger(value)) return shortNumber(value, 7);
    return String(value ?? quality).slice(0, MAX_VALUE_LENGTH);
  }

  /** By namespace URI, which outlasts a PLC download. */
  private spell({ namespace, namespaceUri, identifierType, value }: ExpandedNodeId): string {
    const identifier = new this.opened.stack.NodeId(identifierType, value, 0).toString().replace(/^ns=0;/, "");
    const uri = namespaceUri || (namespace > 0 && this.namespaces[namespace]);
    return `${uri ? `nsu=${escapeNamespace(uri)}` : `ns=${namespace}`};${identifier}`;
  }

  /** A tag in a namespace that the server lacks gets the null id, which the server reports as a bad one. */
  private address(tag: string): ReadValueIdOptions {
    try {
      const { nodeId = this.opened.stack.NodeId.nullNodeId, indexRange } = this.addresses.find(tag);
      return { nodeId, indexRange };
    } catch {
      throw new Refusal("invalid-value", `${quote(tag)} is not a node id.`);
    }
  }

  private async read(items: ReadValueIdOptions[]): Promise<DataValue[]> {
    const answers = await this.requests
      .each(
        "read",
        items,
        (item) => item,
        (part) => this.readOnce(part),
      )
      .catch(refuseLost);
    return answers.map(requireAnswer);
  }

  /** Not `session.read`, which on meeting a structure first downloads the server's type dictionaries. */
  private readOnce(items: ReadValueIdOptions[]): Promise<DataValue[]> {
    const { stack } = this.opened;
    const nodesToRead = items.map((item) => ({ attributeId: stack.AttributeIds.Value, ...item }));
    return this.transact(new stack.ReadRequest({ nodesToRead, timestampsToReturn: stack.TimestampsToReturn.Neither }));
  }

  private transact<Result>(request: object): Promise<Result[]> {
    const { session } = this.opened;
    return new Promise((resolve, reject) => {
      (session as typeof session & Transacting).performMessageTransaction(request, (error, response) => {
        if (error) reject(error);
        else resolve((response as { results: Result[] | null } | undefined)?.results ?? []);
      });
    });
  }

  private async request<T extends object>(send: () => Promise<T>): Promise<T> {
    return requireAnswer(await this.requests.one(send).catch(refuseLost));
  }
}

function requireAnswer<T extends object>(answer: T | string): T {
  if (typeof answer === "string") throw refusalOf(answer);
  return answer;
}

function refuseLost(error: unknown): never {
  throw refusalOf(toError(error).message);
}

function refusalOf(cause: string): Refusal {
  const advice =
    cause === "BadUserAccessDenied" ? "Log in as a user who may browse." : "Check the server, and try again.";
  return new Refusal("browse-failed", `The server did not answer the question (${cause}). ${advice}`);
}

function take(listing: Listing, { statusCode, references, continuationPoint }: BrowseResult): void {
  if (statusCode.name.startsWith("Bad")) throw refusalOf(statusCode.name);
  listing.rest = listing.rest.concat(references ?? []);
  listing.point = continuationPoint?.length ? continuationPoint : null;
}
