import { FINDING_KINDS } from "../../lib/monitoring/finding.ts";
import { SKETCH_POINTS } from "../../lib/monitoring/watch/sketch.ts";
import { emptySummary, type Health } from "../../lib/monitoring/watch/summary.ts";
import { isPlain } from "../shared/plain.ts";

const MAX_HEALTH_LENGTH = 50_000;

type Check = (value: unknown) => boolean;

const number: Check = Number.isFinite;
const text: Check = (value) => typeof value === "string";
const line: Check = (value) => typeof value === "string" && value.length <= SKETCH_POINTS;
const range: Check = (value) => Array.isArray(value) && value.length === 2 && value.every(number);
const orNull =
  (check: Check): Check =>
  (value) =>
    value === null || check(value);
const optional =
  (check: Check): Check =>
  (value) =>
    value === undefined || check(value);
const listOf =
  (check: Check): Check =>
  (value) =>
    Array.isArray(value) && value.every(check);
const shaped =
  (checks: Record<string, Check>): Check =>
  (value) =>
    isPlain(value) && Object.entries(checks).every(([key, check]) => check(value[key]));

const findings = listOf(
  shaped({
    kind: (value) => FINDING_KINDS.some((kind) => kind === value),
    confidence: number,
    evidence: text,
    advice: text,
    period: optional((value) => number(value) && Number(value) > 0),
    since: optional(number),
    share: optional(number),
  }),
);
const sketch = orNull(
  shaped({ end: number, seconds: number, pvRange: range, opRange: range, sp: line, pv: line, op: line }),
);
const index: Check = (value) => isPlain(value) && (number(value.value) || (value.value === null && text(value.reason)));

const isHealth = shaped({
  loop: text,
  importance: number,
  score: number,
  lifeScore: number,
  findings,
  lifeFindings: findings,
  from: orNull(number),
  to: orNull(number),
  totals: shaped(Object.fromEntries(Object.keys(emptySummary().totals).map((name) => [name, number]))),
  indices: orNull(shaped({ harris: index })),
  steps: shaped({ assessment: shaped({ score: optional(number) }), drift: isPlain }),
  sketch,
  worstSketch: sketch,
  heardAt: number,
});

/** A loop's health as it is published, with the time at which its latest message arrived. */
export type PublishedHealth = Health & { heardAt: number };

/** Anyone may publish to a broker, so nothing goes into a report unless it has the right shape. */
export function readHealth(json: Buffer): PublishedHealth | undefined {
  try {
    const health: unknown = json.length > MAX_HEALTH_LENGTH ? undefined : JSON.parse(json.toString());
    return isHealth(health) ? (health as PublishedHealth) : undefined;
  } catch {
    return undefined;
  }
}
