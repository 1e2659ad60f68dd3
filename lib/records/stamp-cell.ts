const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export interface DateCell {
  /** Its three numbers as written, or year, month and day where that order is certain. */
  readonly parts: readonly [number, number, number];
  readonly isCertain: boolean;
  readonly text: string;
}

export interface StampCell {
  date?: DateCell;
  /** Milliseconds since midnight. */
  clock?: number;
  /** Milliseconds ahead of UTC. */
  offset?: number;
  /** Set for a time such as "12:30", which may be hours and minutes or minutes and seconds. */
  isShort?: boolean;
  /** Set for "59:30.5", as a spreadsheet shows a stamp that has fractions of a second. */
  lacksHours?: boolean;
}

const MAX_STAMP_LENGTH = 64;
/** English, German, French, Spanish, Italian, Portuguese and Dutch, without accents. */
const MONTHS =
  "jan|ene|gen feb|fev mar|mrz|mrt|maa apr|avr|abr may|mai|mag|mei jun|juin|giu jul|juil|lug aug|aou|ago sep|set oct|okt|ott|out nov dec|dez|dic"
    .split(" ")
    .map((spellings) => new RegExp(`^(?:${spellings})`));
/** Hours ahead of UTC. CST, IST and BST are left out: each names several zones. */
const ZONES: Record<string, number> = {
  z: 0,
  utc: 0,
  gmt: 0,
  wet: 0,
  west: 1,
  cet: 1,
  cest: 2,
  mez: 1,
  mesz: 2,
  eet: 2,
  eest: 3,
  jst: 9,
  est: -5,
  edt: -4,
  cdt: -5,
  mst: -7,
  mdt: -6,
  pst: -8,
  pdt: -7,
  aest: 10,
  aedt: 11,
};
const CLOCK =
  /(?<![\d:])(\d{1,4}):(\d\d?)(?::(\d\d?))?(?:[.,:](\d{1,9}))?(?:\s?([ap])\.?\s?m\b\.?)?(?:\s?([a-z]{1,4}\b|(?:utc|gmt)))?(?:\s?([+-])(\d\d?):?(\d\d)?)?(?:\s(\d{4}))?$/i;
const COMPACT = /^((?:19|20)\d{6})[T_ -]?(\d\d)(\d\d)(\d\d)(\.\d+)?(Z?)$/;
const DOTTED_CLOCK = /^(\S{6,11}[ T_-])(\d\d?)[.-](\d\d)[.-](\d\d)(?![:\d])/;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s/i;

export function fullYear(year: number): number {
  if (year >= 100) return year;
  return year + (year < 70 ? 2000 : 1900);
}

function readNamedMonth(text: string): DateCell | undefined {
  const plain = text.normalize("NFD").replace(/\p{M}|(?<=\d)(?:st|nd|rd|th)\b|\bde\b/giu, "");
  const words = plain.toLowerCase().match(/[a-z]+/g) ?? [];
  const numbers = (plain.match(/\d+/g) ?? []).map(Number);
  const month = MONTHS.findIndex((spelling) => spelling.test(words[0] ?? "")) + 1;
  if (month === 0 || words.length !== 1 || numbers.length !== 2) return undefined;
  const [day, year] = numbers[0] > 31 ? numbers.toReversed() : numbers;
  return day > 31 ? undefined : { parts: [fullYear(year), month, day], isCertain: true, text };
}

function readDate(text: string): DateCell | undefined {
  const bare = text.replace(WEEKDAY, "").replace(/(?:(?<=\d)T|[\s,_:-]+(?:at\s)?)$/i, "");
  const numeric =
    /^(\d{4}|\d\d?)([-/]|\. ?)(\d\d?)\2(\d{4}|\d\d?)\.?$/.exec(bare) ??
    /^((?:19|20)\d\d)(年?)(\d\d|\d(?=月))月?(\d\d|\d(?=日))日?$/.exec(bare);
  if (!numeric) return readNamedMonth(bare);
  const parts = [Number(numeric[1]), Number(numeric[3]), Number(numeric[4])] as const;
  return { parts, isCertain: numeric[1].length === 4, text: bare };
}

function readClock(match: RegExpExecArray): StampCell | undefined {
  const [, first, second, third, decimals, half, zone, sign, zoneHours, zoneMinutes] = match;
  const fraction = decimals ? Number(`0.${decimals}`) * 1000 : 0;
  let hours = Number(first);
  if (Number(second) > 59 || Number(third ?? 0) > 60 || (half && hours > 12)) return undefined;
  if (decimals && !third) return { clock: hours * MINUTE + Number(second) * 1000 + fraction, lacksHours: true };
  if (half) hours = (hours % 12) + (half.toLowerCase() === "p" ? 12 : 0);
  let offset = zone && Object.hasOwn(ZONES, zone.toLowerCase()) ? ZONES[zone.toLowerCase()] * HOUR : undefined;
  if (sign) offset = (sign === "-" ? -1 : 1) * (Number(zoneHours) * HOUR + Number(zoneMinutes ?? 0) * MINUTE);
  const clock = hours * HOUR + Number(second) * MINUTE + Number(third ?? 0) * 1000 + fraction;
  return { clock, offset, isShort: !third && !half };
}

/** Makes a reader of dates, times of day and both together. It remembers the last date, which most rows repeat. */
export function stampReader(): (text: string) => StampCell | undefined {
  let lastText = "";
  let lastDate: DateCell | undefined;
  const dateOf = (text: string): DateCell | undefined => {
    if (text !== lastText) [lastText, lastDate] = [text, readDate(text)];
    return lastDate;
  };
  return (cell) => {
    if (cell.length > MAX_STAMP_LENGTH) return undefined;
    let text = /^['=]/.test(cell) ? cell.replace(/^="(.*)"$|^'/, "$1") : cell;
    if (!text.includes(":")) text = text.replace(COMPACT, "$1 $2:$3:$4$5$6").replace(DOTTED_CLOCK, "$1$2:$3:$4");
    const match = CLOCK.exec(text);
    if (!match) {
      const date = dateOf(text);
      return date && { date };
    }
    const stamp = readClock(match);
    if (!stamp || match.index === 0) return stamp;
    stamp.date = dateOf(text.slice(0, match.index) + (match[10] ?? ""));
    return stamp.date && !stamp.lacksHours && (stamp.clock ?? 0) <= DAY + 1000 ? stamp : undefined;
  };
}
