import { channelNames } from "../../../lib/model/channels.ts";
import { Refusal } from "../../../lib/refusal.ts";
import { type ChannelUnits, isSurplusSignal } from "../controller/channel-tables.ts";
import type { Plain } from "../plain.ts";
import { paddedRows } from "../settings/channel-table.ts";
import { chosenModel, onChangeOrModelEdit } from "./chosen-model.ts";
import type { Dialog } from "./extension.ts";
import { request } from "./request.ts";

const TABLES = [
  ["measurements", "pv"],
  ["actuators", "op"],
] as const;

/**
 * Gives `measurements` and `actuators` a labelled row for each channel of the chosen model. The runtime must call
 * `addChannelRoute` for `kind`.
 */
export function sizeChannelTables(dialog: Dialog<unknown>, kind: string): void {
  // Rows that a smaller model has cut off come back with a larger one, so trying a model costs nothing.
  const cutOff: Record<string, Plain[]> = { measurements: [], actuators: [] };
  let asked = "";
  let units: ChannelUnits | undefined;

  function resize(found: ChannelUnits): void {
    units = found;
    for (const [table, signal] of TABLES) {
      const count = found[table].length;
      const shown = paddedRows(dialog.values()[table], 0);
      const rows = paddedRows([...shown, ...cutOff[table]], count);
      cutOff[table] = rows.splice(count);
      const labels = channelNames(signal, count).map((name, row) => `${name} ${found[table][row]}`.trim());
      dialog.labelRows?.(table, labels);
      if (shown.length !== count) dialog.set(table, rows);
    }
  }

  async function refresh(): Promise<void> {
    const body = { models: { model: chosenModel(dialog) } };
    const question = JSON.stringify(body);
    if (question === asked) return;
    asked = question;
    if (!body.models.model) return;
    try {
      const found = await request<ChannelUnits>(kind, "channels", body);
      if (question === asked) resize(found);
    } catch (error) {
      // A faulty model shows its own problem, and the rows stay as they are.
      if (!(error instanceof Refusal)) throw error;
    }
  }

  onChangeOrModelEdit(dialog, () => void refresh());
  dialog.row("signals").on("focusin mousedown", "select", ({ currentTarget }) => {
    if (!units) return;
    for (const option of (currentTarget as HTMLSelectElement).options)
      option.hidden = isSurplusSignal(option.value, units.measurements.length, units.actuators.length);
  });
}
