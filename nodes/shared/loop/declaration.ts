import { refuseValue } from "../../../lib/refusal.ts";
import { isPlain, isReservedKey } from "../plain.ts";
import { type Declaration, declareNode } from "../settings/declaration.ts";
import { type Field, type Fields, isBlank, optionalNumberField, textField } from "../settings/fields.ts";

export const SCAN_SECTION = "Loop and signals";
export const MAX_TIMEOUT = 30 * 86_400;
/** Beyond any real measurement. Some devices send the largest float for a failed sensor. */
export const MAX_READING_SIZE = 1e15;
const MAX_KEY_LENGTH = 256;

/** Each signal's default name, and what it means to this node. */
export type Signals = Record<string, string>;

/** The signals of several channels: `numbered("pv", "measurement", 2)` gives `pv1` and `pv2`. */
export function numbered(signal: string, meaning: string, count: number): Signals {
  return Object.fromEntries(Array.from({ length: count }, (_, index) => [`${signal}${index + 1}`, meaning]));
}

/** Maps a node's signals to other payload keys or to topics, as in `{ "pv": "tank/temperature" }`. */
export function signalsField(signals: Signals): Field<Record<string, string>> {
  return {
    label: "Other names",
    hint: "Where a signal has another payload key, or arrives as a bare value on another topic.",
    section: SCAN_SECTION,
    default: {},
    control: { kind: "signals", signals },
    parse(raw, name) {
      if (isBlank(raw)) return {};
      if (!isPlain(raw)) refuseValue(name, raw, 'be an object such as {"pv": "temperature"}');
      const mapping: Record<string, string> = {};
      for (const [signal, key] of Object.entries(raw)) {
        if (!Object.hasOwn(signals, signal)) refuseValue(name, signal, `map one of ${Object.keys(signals).join(", ")}`);
        if (isBlank(key)) continue;
        if (typeof key !== "string" || key.length > MAX_KEY_LENGTH || isReservedKey(key.trim())) {
          refuseValue(`${name}.${signal}`, key, `be a payload key or topic of at most ${MAX_KEY_LENGTH} characters`);
        }
        mapping[signal] = key.trim();
      }
      return mapping;
    },
  };
}

export type LoopFields = {
  name: Field<string>;
  loop: Field<string>;
  timeout: Field<number | null>;
  signals: Field<Record<string, string>>;
};

export interface LoopDeclaration<F extends Fields, Actions extends Fields> extends Declaration<F & LoopFields> {
  /** What `msg.command` may hold besides the commandable settings, such as `mode` or `reset`. */
  actions: Actions;
}

/** Declares a node that sits on a loop's wire. It gains `name`, `loop`, `timeout` and `signals`. */
export function declareLoopNode<F extends Fields, Actions extends Fields = Record<never, Field>>(
  spec: Omit<Declaration<F & LoopFields>, "fields"> & { fields: F; signals: Signals; actions?: Actions },
): LoopDeclaration<F, Actions> {
  const { signals, actions = {} as Actions, ...rest } = spec;
  const fields = {
    ...spec.fields,
    loop: textField({
      label: "Loop",
      placeholder: "the first topic seen",
      hint: "Serves scans with this msg.topic and lets the others pass.",
      section: SCAN_SECTION,
    }),
    timeout: optionalNumberField({
      label: "Time-out",
      unit: "s",
      above: 0,
      max: MAX_TIMEOUT,
      placeholder: "automatic",
      hint: "The longest wait for a scan. Automatic is five periods and at least 1 s, or 60 s with no period.",
      section: SCAN_SECTION,
    }),
    signals: signalsField({ ...signals, time: "when the scan was taken" }),
  };
  return { ...declareNode({ ...rest, fields } as Declaration<F & LoopFields>), actions };
}
