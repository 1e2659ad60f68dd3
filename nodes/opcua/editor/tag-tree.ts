import { type Entry, PAGE_SIZE, type Page, type TagAddress } from "../answers.ts";

/** A line of the tree: an entry of the server's, an element of an array, or the offer of a next page. */
export interface Item extends Entry {
  index?: number;
  parent?: Item;
  level: number;
  line: JQuery;
  children: Item[];
  /** Whether its children are in view; undefined until they have been fetched. */
  open?: boolean;
  /** What a "Show more" line does. */
  next?: () => Promise<void>;
}

export interface TreeOptions {
  list(nodeId: string | undefined, from: number): Promise<Page>;
  /** Why a tag cannot be picked, if it cannot. */
  obstacle(tag: TagAddress & Entry): string | undefined;
  onPick(): void;
  onError(error: unknown): void;
}

const INDENT = 16;

function part(name: string, text: string): JQuery {
  return $("<span>").attr("data-part", name).text(text);
}

function elementsOf({ nodeId, name, tag }: Item, from: number): Page {
  const length = tag?.length ?? 0;
  const entries = Array.from({ length: Math.min(PAGE_SIZE, length - from) }, (_, offset) => ({
    nodeId,
    index: from + offset,
    name: `${name}[${from + offset}]`,
    tag: tag && { ...tag, length: undefined, value: "" },
  }));
  return { entries, more: from + PAGE_SIZE < length };
}

/** A server's address space as a tree in which tags are ticked, with the keys of the ARIA tree pattern. */
export class TagTree {
  readonly root = $('<div class="loopwright-tree" role="tree" aria-multiselectable="true" aria-label="Server">');
  readonly picked = new Set<Item>();
  private readonly options: TreeOptions;
  private readonly top: Item = { nodeId: "", name: "", level: 0, line: $(), children: [], open: true };
  private readonly loading = new Set<Item>();
  private current?: Item;
  private anchor?: Item;

  constructor(options: TreeOptions) {
    this.options = options;
    this.root.on("keydown", (event) => this.press(event));
  }

  async start(): Promise<void> {
    await this.load(this.top, 0);
    this.focus(this.top.children[0]);
  }

  /** The tags that are on the screen now, which are the only ones worth reading. */
  inView(): Item[] {
    const { top, bottom } = this.root[0].getBoundingClientRect();
    const isInView = ({ line }: Item): boolean => {
      const box = line[0].getBoundingClientRect();
      return box.bottom > top && box.top < bottom;
    };
    return this.shown()
      .filter((item) => item.tag?.usable && item.tag.length === undefined && isInView(item))
      .slice(0, PAGE_SIZE);
  }

  private shown(under: Item = this.top): Item[] {
    return under.open ? under.children.flatMap((child) => [child, ...this.shown(child)]) : [];
  }

  /** Lines are moved only when they must be, since moving one takes the focus off it. */
  private redraw(): void {
    const lines = this.shown().map(({ line }) => line[0]);
    const wanted = new Set(lines);
    this.root
      .children()
      .filter((_, line) => !wanted.has(line))
      .detach();
    for (const [position, line] of lines.entries()) {
      if (line.isConnected) continue;
      if (position === 0) this.root[0].prepend(line);
      else lines[position - 1].after(line);
    }
  }

  private async load(parent: Item, from: number): Promise<void> {
    const { entries, more } =
      parent.tag?.usable && parent.tag.length !== undefined
        ? elementsOf(parent, from)
        : await this.options.list(parent.nodeId || undefined, from);
    const added = entries.map((entry) => this.create(entry, parent));
    const offer = parent.children.at(-1)?.next ? parent.children.pop() : undefined;
    if (more)
      added.push(this.create({ nodeId: "", name: "Show more…" }, parent, () => this.load(parent, from + PAGE_SIZE)));
    parent.children.push(...added);
    this.redraw();
    if (offer && offer === this.current) this.focus(added[0] ?? parent.children.at(-1));
  }

  private create(entry: Entry & { index?: number }, parent: Item, next?: () => Promise<void>): Item {
    const line = $('<div role="treeitem" tabindex="-1">');
    const item: Item = { ...entry, parent, level: parent.level + 1, line, children: [], next };
    const { tag } = entry;
    const isSingle = tag !== undefined && tag.length === undefined;
    const obstacle = isSingle ? this.options.obstacle(entry) : undefined;
    const twisty = $('<i class="fa" data-part="twisty">');
    const icon = next ? "fa-ellipsis-h" : !tag ? "fa-folder-o" : isSingle ? "fa-square-o" : "fa-list-ol";
    line
      .attr({ "aria-level": item.level, title: [entry.nodeId, obstacle].filter(Boolean).join("\n") })
      .css("padding-left", 4 + parent.level * INDENT)
      .append(
        twisty,
        $('<i class="fa" data-part="icon">').addClass(obstacle ? "fa-ban" : icon),
        part("name", entry.name),
      );
    if (tag)
      line.append(
        part("value", tag.value),
        part("type", tag.type),
        part("access", tag.writable ? "writable" : "read only"),
      );
    if (isSingle && !obstacle) line.attr("aria-selected", "false");
    if (!next && entry.index === undefined) this.mark(item, false);
    line.on("click", ({ target, shiftKey }) => {
      this.focus(item);
      if (target === twisty[0] && line.is("[aria-expanded]")) this.unfold(item, !item.open);
      else this.activate(item, shiftKey);
    });
    return item;
  }

  /** Shows a line as open or closed, or with undefined as having nothing under it. */
  private mark({ line }: Item, open: boolean | undefined): void {
    line.attr("aria-expanded", open === undefined ? null : String(open));
    line
      .children('[data-part="twisty"]')
      .toggleClass("fa-angle-down", open === true)
      .toggleClass("fa-angle-right", open === false);
  }

  private fetch(item: Item, work: () => Promise<void>): void {
    if (this.loading.has(item)) return;
    this.loading.add(item);
    item.line.attr("aria-busy", "true").css("cursor", "progress");
    void work()
      .catch((error: unknown) => this.options.onError(error))
      .finally(() => {
        this.loading.delete(item);
        item.line.removeAttr("aria-busy").css("cursor", "");
      });
  }

  private unfold(item: Item, open: boolean): void {
    const show = (): void => {
      item.open = open;
      this.mark(item, item.children.length > 0 ? open : undefined);
      this.redraw();
    };
    if (item.open === undefined) this.fetch(item, () => this.load(item, 0).then(show));
    else show();
  }

  private activate(item: Item, extend: boolean): void {
    if (item.next) this.fetch(item, item.next);
    else if (item.line.is("[aria-selected]")) this.pick(item, extend);
    else if (item.line.is("[aria-expanded]")) this.unfold(item, !item.open);
  }

  /** Ticks or unticks a tag; with `extend`, ticks every tag from the one picked last. */
  private pick(item: Item, extend: boolean): void {
    const shown = this.shown();
    const ends = [shown.indexOf(this.anchor ?? item), shown.indexOf(item)];
    const range = extend && ends[0] >= 0 ? shown.slice(Math.min(...ends), Math.max(...ends) + 1) : [item];
    const isOn = extend || !this.picked.has(item);
    for (const each of range.filter(({ line }) => line.is("[aria-selected]"))) {
      if (isOn) this.picked.add(each);
      else this.picked.delete(each);
      each.line.attr("aria-selected", String(isOn));
      each.line.children('[data-part="icon"]').toggleClass("fa-check-square-o", isOn).toggleClass("fa-square-o", !isOn);
    }
    this.anchor = item;
    this.options.onPick();
  }

  private focus(item: Item | undefined): void {
    if (!item || item === this.top) return;
    this.current?.line.attr("tabindex", -1);
    this.current = item;
    item.line.attr("tabindex", 0)[0].focus();
  }

  private press(event: JQuery.KeyDownEvent): void {
    const item = this.current;
    if (!item || event.ctrlKey || event.metaKey || event.altKey) return;
    const shown = this.shown();
    const step = (by: number): void => {
      const other = shown[shown.indexOf(item) + by];
      this.focus(other);
      if (!other || !event.shiftKey) return;
      this.anchor = item;
      this.pick(other, true);
    };
    const canOpen = item.line.attr("aria-expanded") === "false";
    const actions: Record<string, (() => void) | undefined> = {
      ArrowDown: () => step(1),
      ArrowUp: () => step(-1),
      ArrowRight: () => (canOpen ? this.unfold(item, true) : this.focus(item.children[0])),
      ArrowLeft: () => (item.open && item.children.length > 0 ? this.unfold(item, false) : this.focus(item.parent)),
      Home: () => this.focus(shown[0]),
      End: () => this.focus(shown.at(-1)),
      Enter: () => this.activate(item, event.shiftKey),
      " ": () => this.activate(item, event.shiftKey),
    };
    const action = actions[event.key];
    if (!action) return;
    event.preventDefault();
    event.stopPropagation();
    action();
  }
}
