import type { Plain } from "../plain.ts";

/** A node as the editor holds it. */
export type EditorNode = Plain & { id: string; type: string };

/** An open dialog, as a node's own editor code sees it. */
export interface Dialog<Settings = Plain> {
  readonly node: EditorNode;
  readonly root: JQuery;
  input(name: string): JQuery;
  /** The row of a field. Extra widgets go in or after it. */
  row(name: string): JQuery;
  /** What the fields hold now, unchecked. */
  values(): Plain;
  /** The checked settings, or undefined while any is faulty. */
  settings(): Settings | undefined;
  set(name: string, value: unknown): void;
  /** Names the rows of a channel table. */
  labelRows?(name: string, labels: string[]): void;
  /** Calls `listener` once the dialog is ready and after every edit. */
  onChange(listener: () => void): void;
  /** Shows the problems again, as after a slow check has answered. */
  revalidate(): void;
}

/** What a node's `editor.ts` may export as `extension`. */
export interface DialogExtension<Settings = Plain> {
  prepare?(dialog: Dialog<Settings>): void;
  /** Problems beyond the declared ones, by field. It is also asked while no dialog is open. */
  validate?(settings: Settings): Record<string, string> | undefined;
}
