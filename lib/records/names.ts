import type { SECONDS_IN } from "./options.ts";

type TimeUnit = keyof typeof SECONDS_IN;

const TIME_WORDS =
  "time|timestamp|stamp|datetime|date|elapsed|epoch|unix|unixtime|utc|zeit|zeitstempel|zeitpunkt|uhrzeit|datum|temps|heure|horodatage|tiempo|fecha|hora|tempo|tijd|tid|czas|aika|время|дата|时间|時間|時刻|日時|日期";
const BEFORE_TIME = "local|log|rel|relative|abs|absolute|event|source|server|process|test|sim|excel|serial";
const TIME_NAME = new RegExp(`^(?:(?:${BEFORE_TIME}) )?(?:${TIME_WORDS})(?: (?:${TIME_WORDS}|in|local|\\d+))*$`);
const TIME_UNITS: [TimeUnit, RegExp][] = [
  ["us", /^(?:[uµμ]s|micros|microseconds?)$/],
  ["ms", /^(?:ms|msecs?|millis|milliseconds?)$/],
  ["s", /^(?:s|secs?|seconds?|sek|sekunden|secondes|segundos|с)$/],
  ["min", /^(?:mins?|minutes?|minuten|minutos|мин)$/],
  ["h", /^(?:h|hrs?|hours?|std|stunden|heures|horas)$/],
  ["d", /^(?:d|days?|tage|jours)$/],
];
const TAG_NAME =
  /^(?:(?:tag|point|item|signal|variable|var|sensor|channel|loop|node|parameter|metric|field)(?: ?(?:name|id|index|path))?|name|topic)$/;
const MAX_TIME_NAME_LENGTH = 200;
const UNIT =
  /^(?:[[(].*[\])]|.{0,6}[°º%‰/²³℃].{0,8}|-|deg ?[cf]?|[cfk]|[mk]?(?:bar[ag]?|pa|v|a|w|wh|hz|g|l|m)|psi[ag]?|cm|rpm|ppm|ph|gpm|lpm|pct|percent|units?|volts?|[hmsdy:. -]{5,})$/i;
const BAD_WORD =
  /^(?:|[-?*#_.—–]+|#.*|[+-]?(?:nan|inf|infinity|∞|1\.#.*)|\\n|n\/?a|n\.a\.|null|\(null\)|<null>|nil|none|undefined|bad.*|err(?:or)?|invalid|missing|no ?(?:data|value|sample|result)|i\/o timeout|comm fail|(?:calc )?failed|shutdown|intf shut|scan off|pt created|configure|not connect(?:ed)?|(?:over|under) ?range)$/i;

/** A name in lower case and single words: "FT_211.PV" and "ft 211 pv" are the same. */
export function plainName(name: string): string {
  return name
    .replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, " ")
    .trim();
}

export function toTimeUnit(word: string): TimeUnit | undefined {
  return TIME_UNITS.find(([, spelling]) => spelling.test(word.toLowerCase()))?.[0];
}

/** The unit in a name such as "time_ms". */
export function timeUnitInName(name: string): TimeUnit | undefined {
  return toTimeUnit(plainName(name).split(" ").at(-1) ?? "");
}

export function isTimeName(name: string): boolean {
  if (name.length > MAX_TIME_NAME_LENGTH) return false;
  const plain = plainName(splitUnit(name).name);
  if (!timeUnitInName(plain)) return TIME_NAME.test(plain);
  const rest = plain.replace(/ ?\S+$/, "");
  return rest === "" ? /^(?:sec|sek|millis|micros|minute|hours)/.test(plain) : rest === "t" || TIME_NAME.test(rest);
}

export function isTagName(name: string): boolean {
  return TAG_NAME.test(plainName(name));
}

export function isCounterName(name: string): boolean {
  return /^(?:id|idx|index|row|row id|n|no|nr|number|record|rec|sample|scan|unnamed 0|)$/.test(plainName(name));
}

export function isUnit(text: string): boolean {
  return UNIT.test(text) || toTimeUnit(text) !== undefined;
}

/** True for the ways in which historians and spreadsheets say that there is no value. */
export function isBadWord(text: string): boolean {
  return BAD_WORD.test(text);
}

/** Takes "Flow [m³/h]" apart. */
export function splitUnit(heading: string): { name: string; unit: string } {
  const [, name, square, round] = /^(.{0,200}?\S) ?(?:\[([^[\]]*)\]|\(([^()]*)\))$/.exec(heading) ?? [];
  const unit = square ?? round;
  const isIndex = /^\d+$/.test(unit ?? "");
  const isRemark = round !== undefined && !isUnit(round) && !TIME_NAME.test(plainName(name));
  return name === undefined || isIndex || isRemark ? { name: heading, unit: "" } : { name, unit: unit.trim() };
}

/** Gives a repeated name a number, and keeps clear of names that every object has. */
export function uniqueNames(names: string[]): string[] {
  const taken = new Set<string>();
  return names.map((name) => {
    let unique = name;
    for (let count = 2; taken.has(unique) || unique in Object.prototype; count++) unique = `${name}_${count}`;
    taken.add(unique);
    return unique;
  });
}
