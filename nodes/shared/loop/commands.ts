import { quote, Refusal, refuseValue } from "../../../lib/refusal.ts";
import { isPlain, type Plain } from "../plain.ts";
import { type Cell, commandableCells, paddedRows } from "../settings/channel-table.ts";
import { type Declaration, readSettings } from "../settings/declaration.ts";
import type { Field, Fields, ValuesOf } from "../settings/fields.ts";

/** A command that has passed the declared checks. */
export interface Command<Settings, Actions> {
  /** All settings as they will be once it is applied. */
  settings: Settings;
  /** The names of the settings that it sets, or that `revert` takes back. A channel's are named as in `sp2`. */
  changed: (keyof Settings)[];
  actions: Partial<Actions>;
}

/** Each commanded setting, with what the editor held for it at the time. */
export type Overrides = Record<string, { value: unknown; editor: unknown }>;

/** Whether a command is for this node: it names none, or this one by name, id or kind. */
export function isAddressedTo(command: unknown, names: readonly string[]): boolean {
  if (!isPlain(command) || command.to === undefined) return true;
  if (typeof command.to !== "string" || command.to.trim() === "")
    refuseValue("to", command.to, "be a node's name or id");
  const to = command.to.trim().toLowerCase();
  return names.some((name) => name.toLowerCase() === to);
}

/** A node's settings: the editor's, under those that commands have changed since. */
export class CommandedSettings<F extends Fields, Actions extends Fields> {
  current: ValuesOf<F>;
  overrides: Overrides = {};

  private readonly declaration: Declaration<F> & { actions: Actions };
  private readonly config: Plain;
  private readonly editor: Plain;
  private actions: Fields;
  private rows: Record<string, number> = {};
  private cells: Map<string, Cell>;

  constructor(declaration: Declaration<F> & { actions: Actions }, config: Plain, editor: ValuesOf<F>) {
    this.declaration = declaration;
    this.config = config;
    this.editor = editor;
    this.current = editor;
    this.actions = declaration.actions;
    this.cells = commandableCells(declaration.fields);
  }

  /** Gives each channel table this many rows at least, and narrows the commands to those channels and `actions`. */
  fitChannels(rows: Record<string, number>, actions: Fields): void {
    const { fields } = this.declaration;
    this.rows = rows;
    this.actions = actions;
    this.cells = commandableCells(fields, rows);
    const kept = Object.entries(this.overrides).filter(([name]) => this.commandable(name));
    this.overrides = Object.fromEntries(kept);
    this.current = this.merge(this.overrides);
  }

  /** Takes back saved overrides, except where that field has been changed in the editor. Throws if they clash. */
  restore(saved: Overrides): void {
    const kept = Object.entries(saved).filter(
      ([name, { editor }]) => JSON.stringify(editor) === JSON.stringify(this.inEditor(name)),
    );
    if (kept.length === 0) return;
    const overrides = Object.fromEntries(kept);
    this.current = this.merge(overrides);
    this.overrides = overrides;
  }

  /** Checks a whole command without changing anything. `commit` then makes its settings the current ones. */
  check(raw: unknown): { command: Command<ValuesOf<F>, ValuesOf<Actions>>; commit: () => void } {
    if (!isPlain(raw)) refuseValue("command", raw, `be an object with any of ${this.accepted()}`);
    const { to: _to, revert, ...entries } = raw;
    if (revert !== undefined && typeof revert !== "boolean") refuseValue("revert", revert, "be true or false");
    const overrides = revert ? {} : { ...this.overrides };
    const changed = new Set(revert ? Object.keys(this.overrides) : []);
    const actions: Plain = {};
    for (const [name, value] of Object.entries(entries)) {
      const field = this.commandable(name);
      if (Object.hasOwn(this.actions, name)) {
        actions[name] = this.actions[name].parse(value, name);
      } else if (field) {
        if (value === undefined) refuseValue(name, value, "have a value");
        field.parse(value, name);
        overrides[name] = { value: structuredClone(value), editor: this.inEditor(name) };
        changed.add(name);
      } else {
        throw new Refusal("unknown-command", `command has ${quote(name)}, but may hold only ${this.accepted()}`, {
          field: name,
        });
      }
    }
    const settings = changed.size > 0 ? this.merge(overrides) : this.current;
    const unused = Object.keys(entries).find(
      (name) => changed.has(name) && this.commandable(name)?.when?.(settings) === false,
    );
    if (unused !== undefined) {
      throw new Refusal("unused-setting", `${unused} has no effect with the node's other settings`, { field: unused });
    }
    return {
      command: { settings, changed: [...changed], actions: actions as Partial<ValuesOf<Actions>> },
      commit: () => {
        this.current = settings;
        this.overrides = overrides;
      },
    };
  }

  accepts(name: string): boolean {
    return Object.hasOwn(this.actions, name) || this.commandable(name) !== undefined;
  }

  private commandable(name: string): Field | undefined {
    const { fields } = this.declaration;
    return Object.hasOwn(fields, name) && fields[name].commandable ? fields[name] : this.cells.get(name)?.field;
  }

  private inEditor(name: string): unknown {
    const cell = this.cells.get(name);
    if (!cell) return this.editor[name];
    const row = (this.editor[cell.table] as Plain[])[cell.row];
    return row ? row[cell.column] : cell.field.parse(cell.field.default, name);
  }

  private merge(overrides: Overrides): ValuesOf<F> {
    const raw = { ...this.config };
    for (const [table, count] of Object.entries(this.rows)) raw[table] = paddedRows(raw[table], count);
    for (const [name, { value }] of Object.entries(overrides)) {
      const cell = this.cells.get(name);
      if (cell) {
        const rows = paddedRows(raw[cell.table], cell.row + 1);
        rows[cell.row][cell.column] = value;
        raw[cell.table] = rows;
      } else {
        raw[name] = value;
      }
    }
    return readSettings(this.declaration, raw);
  }

  private accepted(): string {
    const { fields } = this.declaration;
    const perChannel = [...this.cells]
      .filter(([, { row }]) => row === 0)
      .map(([name, { table, column }]) => (name === column ? name : `${name} to ${column}${this.rows[table]}`));
    const settings = Object.keys(fields).filter((name) => fields[name].commandable);
    return [...Object.keys(this.actions), ...settings, ...perChannel, "revert", "to"].join(", ");
  }
}
