import { isPlain, type Plain } from "../plain.ts";
import { choiceField, type Field, type Fields, parsedOr, textField } from "../settings/fields.ts";
import { keepConfigListsAlike } from "./config-lists.ts";
import type { Dialog, EditorNode } from "./extension.ts";
import { fillInput } from "./inputs.ts";
import { outputMap } from "./output-map.ts";
import { type Inspection, inspect, type NodeEditor } from "./problems.ts";
import { createTable, type Table } from "./table.ts";

function signalColumns(signals: Record<string, string>): Fields {
  const options = Object.fromEntries(
    Object.entries(signals).map(([signal, meaning]) => [signal, `${signal}: ${meaning}`]),
  );
  return {
    signal: choiceField({ label: "Signal", options, default: Object.keys(signals)[0] }),
    key: textField({ label: "Payload key or topic" }),
  };
}

/** Brings a generated form to life: tables, fields that apply only sometimes, and problems beside their fields. */
export class OpenDialog implements Dialog {
  readonly node: EditorNode;
  readonly root: JQuery;

  private readonly editor: NodeEditor;
  private readonly fields: Fields;
  private readonly tables = new Map<string, Table>();
  private readonly listeners: (() => void)[] = [];
  private latest?: Inspection;
  private seen = "";

  constructor(node: EditorNode, editor: NodeEditor) {
    this.node = node;
    this.editor = editor;
    this.fields = editor.declaration.fields;
    this.root = $(`.loopwright-dialog[data-kind="${editor.declaration.name}"]`).last();
    for (const [name, field] of Object.entries(this.fields)) this.fill(name, field);
    this.followOutputs();
    keepConfigListsAlike(this, this.fields);
    editor.extension?.prepare?.(this);
    // Captured, so that this runs before the editor's own validation of the same event.
    for (const event of ["input", "change"]) this.root[0].addEventListener(event, () => this.edited(), true);
    this.root.on("change", () => this.edited());
    // Listeners that came after an edit by `prepare` itself have yet to be called.
    this.seen = "";
    this.edited();
    this.unfoldUsedSections();
  }

  input(name: string): JQuery {
    return this.root.find(`#node-input-${name}, #node-config-input-${name}`);
  }

  row(name: string): JQuery {
    return this.root.find(`[data-field="${name}"]`);
  }

  values(): Plain {
    return Object.fromEntries(Object.keys(this.fields).map((name) => [name, this.value(name)]));
  }

  inspection(): Inspection {
    this.latest ??= inspect(this.editor, this.values());
    return this.latest;
  }

  settings(): Plain | undefined {
    const { settings, problems } = this.inspection();
    return problems.size === 0 ? settings : undefined;
  }

  set(name: string, value: unknown): void {
    this.put(name, value);
    this.latest = undefined;
    this.input(name).trigger("change");
    this.edited();
  }

  labelRows(name: string, labels: string[]): void {
    this.tables.get(name)?.label(labels);
  }

  onChange(listener: () => void): void {
    this.listeners.push(listener);
  }

  revalidate(): void {
    this.latest = undefined;
    const { settings, problems } = this.inspection();
    for (const [name, field] of Object.entries(this.fields)) {
      const problem = problems.get(name);
      const row = this.row(name).toggleClass("loopwright-unused", field.when?.(settings) === false && !problem);
      row.children(".loopwright-problem").text(problem ?? "");
      this.input(name)
        .attr("aria-invalid", String(problem !== undefined))
        .toggleClass("input-error", problem !== undefined);
      if (problem) row.closest("details").prop("open", true);
    }
    this.root.find("details").each((_index, fold) => {
      $(fold).toggleClass("loopwright-unused", $(fold).children(".form-row:not(.loopwright-unused)").length === 0);
    });
  }

  /** Stores the tables. The editor stores the plain fields itself. */
  save(): void {
    if (this.editor.declaration.ports?.namedOutputs) this.edited();
    for (const name of this.tables.keys()) this.node[name] = this.value(name);
  }

  /** Tells the editor how an edit moves named outputs, so that each keeps its own wires. */
  private followOutputs(): void {
    const { ports } = this.editor.declaration;
    if (!ports?.namedOutputs) return;
    const before = ports.namedOutputs(this.node);
    const input = $('<input type="hidden" id="node-input-outputs">').appendTo(this.root);
    this.onChange(() => input.val(JSON.stringify(outputMap(before, ports.namedOutputs?.(this.values())))));
  }

  private edited(): void {
    const values = JSON.stringify(this.values());
    if (values === this.seen) return;
    this.seen = values;
    this.revalidate();
    for (const listener of this.listeners) listener();
  }

  private fill(name: string, field: Field): void {
    const { control } = field;
    if (control.kind === "config") return;
    if (control.kind === "table" || control.kind === "signals") {
      const columns = control.kind === "table" ? control.columns : signalColumns(control.signals);
      this.tables.set(
        name,
        createTable(
          this.row(name).find("ol"),
          columns,
          () => this.edited(),
          control.kind === "table" && control.isPerChannel,
        ),
      );
    }
    this.put(name, this.node[name] === undefined ? field.default : this.node[name]);
  }

  private put(name: string, value: unknown): void {
    const field = this.fields[name];
    const { kind } = field.control;
    if (kind === "signals") {
      this.tables
        .get(name)
        ?.write(Object.entries(isPlain(value) ? value : {}).map(([signal, key]) => ({ signal, key })));
    } else if (kind === "table") {
      this.tables.get(name)?.write(value);
    } else {
      fillInput(this.input(name), field, value);
    }
  }

  private value(name: string): unknown {
    const { kind } = this.fields[name].control;
    const rows = this.tables.get(name)?.read();
    if (!rows) return kind === "flag" ? this.input(name).prop("checked") : this.input(name).val();
    if (kind === "table") return rows;
    return Object.fromEntries(rows.filter(({ key }) => key !== "").map(({ signal, key }) => [signal, key]));
  }

  /** A fold that holds anything but defaults starts open, so that no setting in force is out of sight. */
  private unfoldUsedSections(): void {
    const { settings } = this.inspection();
    for (const [name, field] of Object.entries(this.fields)) {
      const isDefault = JSON.stringify(settings[name]) === JSON.stringify(parsedOr(field, field.default));
      if (!isDefault && field.when?.(settings) !== false) this.row(name).closest("details").prop("open", true);
    }
  }
}
