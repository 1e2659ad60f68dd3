import { button } from "../../shared/editor/button.ts";
import type { Dialog, EditorNode } from "../../shared/editor/extension.ts";
import { request } from "../../shared/editor/request.ts";
import { isPlain, type Plain, toError } from "../../shared/plain.ts";
import type { Field, Fields } from "../../shared/settings/fields.ts";
import { STORED } from "../../shared/settings/secrets.ts";
import type { Page } from "../answers.ts";
import { declaration } from "../declaration.ts";
import { namesFor, readTagList } from "../tag-list.ts";
import { type Item, TagTree } from "./tag-tree.ts";

declare const RED: { nodes: { node(id: unknown): EditorNode | undefined } };

const REFRESH_MS = 1000;
const MAX_PROBLEMS_SHOWN = 8;

/** What a panel under the tag table is given. */
interface Workplace {
  dialog: Dialog;
  panel: JQuery;
  /** Puts rows in the table, after its own or in their place, and closes the panel. */
  fill: (rows: Plain[], replace: boolean) => void;
}

function count(tags: number): string {
  return tags === 1 ? "1 tag" : `${tags} tags`;
}

function note(): JQuery {
  return $('<div class="loopwright-note" role="status">');
}

/** The chosen connection as the editor holds it, deployed or not. The runtime has the credentials that are left out. */
function chosenConnection(dialog: Dialog): Plain | undefined {
  const node = RED.nodes.node(dialog.values().connection);
  if (!node) return undefined;
  const held = isPlain(node.credentials) ? node.credentials : {};
  const credential = (name: string): unknown => held[name] ?? (held[`has_${name}`] ? STORED : undefined);
  return {
    id: node.id,
    settings: Object.fromEntries(Object.keys(declaration.fields).map((name) => [name, node[name]])),
    credentials: Object.fromEntries(Object.keys(declaration.credentials ?? {}).map((name) => [name, credential(name)])),
  };
}

function rowFor(item: Item, loop: string): Plain {
  const { nodeId, index } = item;
  const { name, parent } = index === undefined ? item : (item.parent as Item);
  const names = namesFor(`${parent?.name ?? ""}.${name}`);
  const signal = index === undefined ? names.signal : `${names.signal}_${index}`;
  return { loop: loop || names.loop, signal, nodeId, index };
}

function browse({ dialog, panel, fill }: Workplace, writes: boolean): void {
  const connection = chosenConnection(dialog);
  const message = note().appendTo(panel);
  const warn = (text: string): void => void message.addClass("loopwright-warning").text(text);
  if (!connection) {
    warn("Choose a connection first.");
    return;
  }
  const ask = <Answer>(action: string, question: Plain = {}): Promise<Answer> =>
    request<Answer>("opcua", action, { ...connection, ...question });
  const explain = (): void =>
    void message
      .removeClass("loopwright-warning")
      .text("Click or press Space to tick a tag, with Shift for a range. The arrow keys move, open and close.");

  const loop = $(
    '<input type="text" aria-label="Loop of the new rows" placeholder="Loop (blank: from the tag\'s path)">',
  );
  const add = button("Add 0 tags", () =>
    fill(
      [...tree.picked].map((item) => rowFor(item, String(loop.val()).trim())),
      false,
    ),
  ).prop("disabled", true);
  const tree: TagTree = new TagTree({
    list: (nodeId, from) => ask<Page>("browse", { nodeId, from }),
    obstacle({ tag }) {
      if (!tag?.usable) return "Only numbers, Booleans and text can be used.";
      return writes && !tag.writable ? "This user may not write it." : undefined;
    },
    onPick: () => void add.text(`Add ${count(tree.picked.size)}`).prop("disabled", tree.picked.size === 0),
    onError: (error) => warn(toError(error).message),
  });

  const halt = (reason: string): void => {
    tree.root.find('[data-part="value"]').empty();
    warn(`${reason} `);
    message.append(button("Try again", begin).addClass("red-ui-button-small"));
  };
  // It stops at a failure and waits to be told, since repeated logins can lock an account.
  const watch = async (first: () => Promise<void>): Promise<void> => {
    try {
      await first();
      explain();
      while (message[0].isConnected) {
        const items = tree.inView();
        const values = await ask<string[]>("values", { tags: items.map(({ nodeId, index }) => ({ nodeId, index })) });
        for (const [i, { line }] of items.entries()) line.children('[data-part="value"]').text(values[i]);
        await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
      }
      // The dialog has closed, or the editor has set it aside for another and may bring it back.
      halt("The values are paused.");
      await ask("leave");
    } catch (error) {
      halt(toError(error).message);
    }
  };
  const tools = $("<div hidden>")
    .append(tree.root, $('<div class="loopwright-bar">').append(loop, add))
    .prependTo(panel);
  function begin(): void {
    message.removeClass("loopwright-warning").text("Asking the server…");
    void watch(async () => {
      if (tree.root.children().length > 0) return;
      tools.prop("hidden", false);
      await tree.start().finally(() => tools.prop("hidden", tree.root.children().length === 0));
      panel[0].scrollIntoView({ block: "nearest" });
    });
  }
  begin();
}

function paste({ panel, fill }: Workplace, columns: Fields, text: string): void {
  const headings = Object.values(columns).map(({ label }) => label);
  const area = $('<textarea rows="8" wrap="off" spellcheck="false" aria-label="Tag list">')
    .attr(
      "placeholder",
      `Paste rows from a spreadsheet. A header may name these columns, in any order:\n${headings.join(", ")}`,
    )
    .val(text);
  const outcome = note();
  let rows: Plain[] = [];
  const actions = [
    button("Add to the table", () => fill(rows, false)),
    button("Replace the table", () => fill(rows, true)),
  ];
  const check = (): void => {
    const { problems, ignored, rows: found } = readTagList(String(area.val()), columns);
    rows = found;
    const lines = problems.slice(0, MAX_PROBLEMS_SHOWN);
    if (problems.length > lines.length) lines.push(`${problems.length - lines.length} more rows have mistakes.`);
    if (problems.length === 0 && rows.length > 0) lines.push(`Found ${count(rows.length)}.`);
    if (ignored.length > 0) lines.push(`These columns are unknown, and left out: ${ignored.join(", ")}.`);
    outcome.text(lines.join("\n")).toggleClass("loopwright-warning", problems.length + ignored.length > 0);
    for (const action of actions) action.prop("disabled", problems.length > 0 || rows.length === 0);
  };
  panel.append(area.on("input", check), outcome, $('<div class="loopwright-bar">').append(actions));
  check();
  area.trigger("focus");
  panel[0].scrollIntoView({ block: "nearest" });
}

function addressOf({ nodeId, index }: Plain): string {
  return JSON.stringify([nodeId, typeof index === "number" ? String(index) : (index ?? "")]);
}

/** Adds "Browse the server" and "Paste a list" under the tag table of a read or write node. */
export function addTagTools(dialog: Dialog, tags: Field, { writes }: { writes: boolean }): void {
  const columns = tags.control.kind === "table" ? tags.control.columns : {};
  const panel = $("<div>");
  let active: JQuery = $();
  const open = (tool: JQuery = $()): void => {
    active.removeClass("selected").attr("aria-expanded", "false");
    active = tool.addClass("selected").attr("aria-expanded", "true");
    panel.empty();
  };
  const fill = (rows: Plain[], replace: boolean): void => {
    const kept = replace
      ? []
      : (dialog.values().tags as Plain[]).filter(({ loop, signal, nodeId }) => loop || signal || nodeId);
    // A second reading of a tag can serve another loop, but a tag takes only one signal.
    const keyOf = (row: Plain): string => JSON.stringify([addressOf(row), writes || [row.loop ?? "", row.signal]]);
    const known = new Set(kept.map(keyOf));
    const added = rows.filter((row) => !known.has(keyOf(row)));
    dialog.set("tags", [...kept, ...added]);
    active.trigger("focus");
    open();
    const repeated = rows.length - added.length;
    note()
      .text(`Added ${count(added.length)}.${repeated > 0 ? ` Left out ${count(repeated)} already in the table.` : ""}`)
      .appendTo(panel);
  };
  const workplace = { dialog, panel, fill };
  const tool = (text: string, start: () => void): JQuery => {
    const self: JQuery = button(text, () => {
      open(active === self ? undefined : self);
      if (active === self) start();
    });
    return self.attr("aria-expanded", "false");
  };
  const browser = tool("Browse the server", () => browse(workplace, writes));
  const paster = tool("Paste a list", () => paste(workplace, columns, ""));
  $('<div class="form-row loopwright-tag-tools">')
    .append($('<div class="loopwright-bar">').append(browser, paster), panel)
    .insertAfter(dialog.row("tags"));

  // Tags of one server must not be offered under another.
  // A jQuery handler that returns false stops the event, which the dialog must see too.
  dialog.input("connection").on("change", () => {
    if (active === browser) open();
  });
  // Several cells pasted into one would be squashed into it.
  dialog.row("tags").on("paste", "[data-column]", (event) => {
    const text = (event.originalEvent as ClipboardEvent).clipboardData?.getData("text") ?? "";
    if (!/[\t\n]/.test(text.trim())) return;
    event.preventDefault();
    open(paster);
    paste(workplace, columns, text);
  });
}
