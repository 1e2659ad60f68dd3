import { isUnit } from "./names.ts";

export type Mark = "." | ",";

export interface NumberCell {
  value: number;
  /** The decimal mark that its spelling proves. */
  proves?: Mark;
  /** A mark that could as well group thousands, as in "1,500". `value` takes it as the decimal mark. */
  doubtful?: Mark;
  isGrouped?: boolean;
  unit?: string;
}

const MAX_CELL_LENGTH = 64;
const PLAIN = /^[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?$/;
const DOUBTFUL = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
const GROUPED = /^([+-]?[1-9]\d{0,2}([.,'’\s])(?:\d{2,3}\2)*\d{3})(?:(?!\2)([.,])(\d*))?$/;

function readPlain(text: string): NumberCell {
  if (text.includes(",")) {
    const value = Number(text.replace(",", "."));
    return DOUBTFUL.test(text) ? { value, doubtful: "," } : { value, proves: "," };
  }
  const value = Number(text);
  if (!text.includes(".")) return { value };
  return text[text.length - 4] === "." && DOUBTFUL.test(text) ? { value, doubtful: "." } : { value, proves: "." };
}

function readBare(text: string): NumberCell | undefined {
  if (PLAIN.test(text)) return readPlain(text);
  const grouped = GROUPED.exec(text);
  if (!grouped) return undefined;
  const [, whole, grouping, mark, fraction = ""] = grouped;
  const other = grouping === "." ? "," : grouping === "," ? "." : undefined;
  const value = Number(`${whole.replaceAll(grouping, "")}.${fraction}`);
  return { value, proves: (mark as Mark | undefined) ?? other, isGrouped: other !== undefined };
}

/** A number as any country or spreadsheet spells it, perhaps with its unit. */
export function readNumberCell(text: string): NumberCell | undefined {
  if (text.length > MAX_CELL_LENGTH) return undefined;
  if (PLAIN.test(text)) return readPlain(text);
  if (!/\p{Nd}/u.test(text)) return undefined;
  const bare = text
    .replace(/[！-～]/g, (wide) => wide.normalize("NFKC"))
    .replace(/^="(.*)"$|^'/, "$1")
    .replace(/[−–]/g, "-")
    .replace(/^\(([\d.,\s]+)\)$|^([\d.,]+)-$/, "-$1$2")
    .replace(/(?<=\d)d(?=[+-]\d+$)/i, "e");
  const cell = readBare(bare);
  if (cell) return cell;
  const [, digits, unit] = /^(.*?\d)\s?([\p{L}°%‰℃]\S*)$/u.exec(bare) ?? [];
  const measured = unit && isUnit(unit) ? readBare(digits) : undefined;
  return measured && { ...measured, unit };
}
