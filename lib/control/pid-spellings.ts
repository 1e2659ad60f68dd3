import { Refusal, refuseValue } from "../refusal.ts";

/** The ways in which PLCs spell each setting. The first of each is the one that is stored. */
export const SPELLINGS = {
  kp: { plain: "output per unit of error", percent: "% output per % of range", band: "% proportional band" },
  ti: { s: "s", min: "min", "repeats/min": "repeats per min", "repeats/s": "repeats per s" },
  td: { s: "s", min: "min" },
  ki: { "1/s": "per s", "1/min": "per min" },
  kd: { s: "s", min: "min" },
} as const;

export type SpelledSetting = keyof typeof SPELLINGS;

/** How a PLC spells its settings. What is absent is spelled as it is stored. */
export type Spelling = { [Name in SpelledSetting as `${Name}Unit`]?: keyof (typeof SPELLINGS)[Name] } & {
  /** The spans, which a gain on per cent and a band need. With those, `ki` and `kd` are on per cent too. */
  pvMin?: number | null;
  pvMax?: number | null;
  opMin?: number;
  opMax?: number;
};

/** Output units per measurement unit for a gain of 1 as the PLC spells it. */
export function gainScale({ kpUnit = "plain", pvMin = null, pvMax = null, opMin = 0, opMax = 100 }: Spelling): number {
  if (kpUnit === "plain") return 1;
  if (pvMin === null || pvMax === null || !(pvMax > pvMin)) {
    const field = pvMin === null ? "pvMin" : "pvMax";
    throw new Refusal("no-range", "a gain in per cent needs the measurement's range", { field });
  }
  if (!(opMax > opMin)) refuseValue("opMax", opMax, `be above opMin, which is ${opMin}`);
  return (opMax - opMin) / (pvMax - pvMin);
}

/** stored = factor·spelled, or factor/spelled where the spelling is a reciprocal. */
function relation(name: SpelledSetting, spelling: Spelling): { factor: number; isReciprocal: boolean } {
  const unit = spelling[`${name}Unit`];
  if (unit !== undefined && !Object.hasOwn(SPELLINGS[name], unit)) {
    refuseValue(`${name}Unit`, unit, `be one of ${Object.keys(SPELLINGS[name]).join(", ")}`);
  }
  const scale = name === "ti" || name === "td" ? 1 : gainScale(spelling);
  const factor = unit === "band" ? 100 : unit === "1/min" ? 1 / 60 : unit?.endsWith("min") ? 60 : 1;
  return { factor: factor * scale, isReciprocal: unit === "band" || unit?.startsWith("repeats") === true };
}

/** A PLC's figure in engineering units and seconds. A `ti` of 0 in any spelling is no integral, which is null. */
export function fromSpelling(name: SpelledSetting, value: number, spelling: Spelling): number | null {
  const { factor, isReciprocal } = relation(name, spelling);
  if (value === 0 && name === "ti") return null;
  if (value === 0 && isReciprocal) refuseValue("the proportional band", value, "not be 0");
  return isReciprocal ? factor / value : factor * value;
}

/** A stored setting as a PLC spells it. No integral is 0 repeats, and null as a time. */
export function toSpelling(name: SpelledSetting, value: number | null, spelling: Spelling): number | null {
  const { factor, isReciprocal } = relation(name, spelling);
  if (value === null) return isReciprocal ? 0 : null;
  if (value === 0 && isReciprocal) refuseValue(name, value, "not be 0 in this spelling");
  return isReciprocal ? factor / value : value / factor;
}
