import { Refusal, refuseValue } from "../../lib/refusal.ts";
import { isReservedKey } from "../shared/plain.ts";
import { recordFields, toRecordOptions } from "../shared/records/fields.ts";
import { declareNode, type SettingsOf } from "../shared/settings/declaration.ts";
import { flagField, numberField, tableField, textField } from "../shared/settings/fields.ts";

export const DEFAULT_LOOP = "replay";

const node = declareNode({
  name: "replay",
  ports: { input: "start or command", outputs: ["scans"] },
  fields: {
    filename: textField({
      label: "File",
      placeholder: "from the message",
      hint: "A CSV or text export, on the computer that runs Node-RED. Any message starts it.",
    }),
    speed: numberField({
      label: "Speed",
      unit: "× real time",
      default: 0,
      min: 0,
      max: 1e9,
      hint: "0 is as fast as the flow can take it.",
      commandable: true,
    }),
    lockstep: flagField({ label: "Lockstep", hint: "Waits for each scan to be wired back.", default: false }),
    loop: textField({ label: "Loop", placeholder: DEFAULT_LOOP, hint: "The msg.topic of its scans." }),
    columns: tableField({
      label: "Columns",
      hint: "With none listed, all are sent, and those with usual names become pv, op, sp and mode.",
      maxRows: 2000,
      columns: {
        column: textField({ label: "Column", required: true }),
        signal: textField({ label: "Signal", required: true, placeholder: "pv" }),
        loop: textField({ label: "Loop", placeholder: "as above" }),
      },
    }),
    ...recordFields,
  },
  check(settings) {
    toRecordOptions(settings);
    const seen = new Set<string>();
    for (const { signal, loop } of settings.columns) {
      if (signal === "time" || isReservedKey(signal)) refuseValue("columns", signal, "give that signal another name");
      const key = `${signal} of ${loop || settings.loop || DEFAULT_LOOP}`;
      if (seen.has(key)) throw new Refusal("invalid-value", `columns lists ${key} twice`, { field: "columns" });
      seen.add(key);
    }
  },
  caption: ({ filename }) => filename.split(/[\\/]/).at(-1) ?? "",
});

export const declaration = {
  ...node,
  actions: {
    pause: flagField({ label: "Pause", default: false }),
    resume: flagField({ label: "Resume", default: false }),
    abort: flagField({ label: "Abort", default: false }),
  },
};

export type ReplaySettings = SettingsOf<typeof declaration>;
