import { quote, Refusal } from "../../lib/refusal.ts";
import { MAX_NAME_LENGTH } from "../shared/mqtt/topics.ts";
import { isReservedKey, type Plain } from "../shared/plain.ts";
import { declareNode } from "../shared/settings/declaration.ts";
import {
  configField,
  flagField,
  numberField,
  optionalNumberField,
  tableField,
  textField,
  type ValuesOf,
} from "../shared/settings/fields.ts";
import { checkDevices, deviceFields } from "./device-fields.ts";

/** Fields that take a word or `true`. Every other field is a number and needs a range. */
const WORD_FIELDS = new Map<string, readonly (string | true)[]>([
  ["mode", ["auto", "manual"]],
  ...["reset", "revert", "start", "pause", "resume", "abort"].map((action) => [action, [true]] as const),
]);
/** The words that a field takes, if it is no number. One output's mode, as in `mode2`, takes those of `mode`. */
export function wordsFor(field: string): readonly (string | true)[] | undefined {
  return WORD_FIELDS.get(field.replace(/^mode\d+$/, "mode"));
}

/** A target, of the loop or of one of its channels, travels as a scan. */
export function isTarget(field: string): boolean {
  return /^target\d*$/.test(field);
}

/** These describe a command, so no field can have their names. */
const ENVELOPE = ["time", "id", "to"];

const columns = {
  loop: textField({ label: "Loop", required: true, maxLength: MAX_NAME_LENGTH, placeholder: "oven" }),
  field: textField({ label: "Field", required: true, maxLength: 100, placeholder: "target" }),
  min: optionalNumberField({ label: "Lowest" }),
  max: optionalNumberField({ label: "Highest" }),
  to: textField({ label: "For node", placeholder: "the first", hint: "A node's name, id or kind, such as pid" }),
};

/** One field of one loop that may be set from outside. */
export type Permission = ValuesOf<typeof columns>;

function faultIn({ field, min, max, to }: Permission): string | undefined {
  if (ENVELOPE.includes(field.toLowerCase()) || isReservedKey(field)) return "is a reserved word";
  if (wordsFor(field)) return min === null && max === null ? undefined : "is no number, so it takes no range";
  if (min === null || max === null) return "needs a lowest and a highest value";
  if (min > max) return `has its lowest value, ${min}, above its highest, ${max}`;
  return isTarget(field) && to !== "" ? "travels as a scan, so it cannot be for one node" : undefined;
}

function checkPermissions(permissions: Permission[]): void {
  const seen = new Set<string>();
  for (const permission of permissions) {
    const { loop, field } = permission;
    const key = JSON.stringify([loop, field.toLowerCase()]);
    const fault = seen.has(key) ? "is listed twice" : faultIn(permission);
    if (fault) throw new Refusal("invalid-value", `${quote(field)} of ${quote(loop)} ${fault}`, { field: "commands" });
    seen.add(key);
  }
}

/** People type "Target" and "MODE", but the fields that nodes know start with a small letter. */
function tidyField(typed: string): string {
  return typed === typed.toUpperCase() ? typed.toLowerCase() : typed[0].toLowerCase() + typed.slice(1);
}

const when = (settings: Plain): boolean => settings.acceptCommands === true;
const table = tableField({
  label: "What may be set",
  hint: "One row for each field of each loop: target, op, kp, ti and other numbers with their range; mode, and actions such as reset or abort, without.",
  columns,
  minRows: 1,
  maxRows: 2000,
  when,
});

export const declaration = declareNode({
  name: "mqtt",
  ports: { input: "scans to publish and write", outputs: ["sensor scans, accepted targets and commands"] },
  fields: {
    broker: configField({ label: "Broker", type: "loopwright-broker" }),
    interval: numberField({
      label: "Publish every",
      unit: "s",
      default: 0.5,
      min: 0,
      max: 86_400,
      hint: "For each loop; 0 publishes every scan. Changes of mode or quality go out at once.",
    }),
    acceptCommands: flagField({ label: "Accept targets and commands", default: false }),
    commands: {
      ...table,
      parse: (raw: unknown, name: string): Permission[] =>
        table.parse(raw, name).map((row) => ({ ...row, field: tidyField(row.field) })),
    },
    maxAge: numberField({
      label: "Oldest accepted",
      unit: "s",
      default: 5,
      above: 0,
      max: 3600,
      hint: "Judged by the command's time stamp, so the sender's clock must agree with this one.",
      when,
    }),
    allowUnstamped: flagField({
      label: "Also accept commands with no time stamp",
      default: false,
      hint: "For panels that can only send a plain value. One that was held up on its way is then obeyed late.",
      when,
    }),
    ...deviceFields,
  },
  check(settings) {
    const { acceptCommands, commands, sensors } = settings;
    checkDevices(settings);
    if (!acceptCommands) return;
    checkPermissions(commands);
    const isSensedTarget = ({ loop, field }: Permission): boolean =>
      isTarget(field) && loop === settings.loop && sensors.some(({ signal }) => signal === field);
    if (commands.some(isSensedTarget)) {
      const advice = "target is also a sensor, whose scans would undo each command. Keep one of the two";
      throw new Refusal("invalid-value", advice, { field: "commands" });
    }
  },
});
