import { isUtf8 } from "node:buffer";
import type * as Chardet from "chardet";
import type * as Iconv from "iconv-lite";
import { refuseValue } from "../refusal.ts";
import { MAX_BYTES, type Reading, refuseRecord, requireAtMost } from "./options.ts";

const SAMPLE_BYTES = 65_536;
const MARKS = { fffe0000: "utf-32le", "0000feff": "utf-32be", fffe: "utf-16le", feff: "utf-16be", efbbbf: "utf-8" };
const OTHER_FORMATS = {
  "504b0304": "a workbook (.xlsx, .ods) or a zip archive. Save the sheet as CSV, or unpack the archive",
  d0cf11e0: "an Excel workbook (.xls). Save the sheet as CSV",
  "1f8b": "compressed with gzip. Unpack it first",
  "25504446": "a PDF document. Export the data as CSV",
};

function byStart(bytes: Buffer, table: Record<string, string>): string | undefined {
  const start = bytes.toString("hex", 0, 4);
  return Object.entries(table).find(([mark]) => start.startsWith(mark))?.[1];
}

/** Digits in UTF-16 have a zero in every other byte. */
function unmarkedUtf16(bytes: Buffer): string | undefined {
  const sample = bytes.subarray(0, 512);
  const zeros = [0, 0];
  for (const [index, byte] of sample.entries()) if (byte === 0) zeros[index % 2]++;
  if (Math.abs(zeros[0] - zeros[1]) <= sample.length / 4) return undefined;
  return zeros[1] > zeros[0] ? "utf-16le" : "utf-16be";
}

function guessCodePage(bytes: Buffer): string {
  const sample = bytes.toString("latin1", 0, SAMPLE_BYTES);
  // One damaged byte does not turn UTF-8 into a code page.
  const asUtf8 = bytes.toString("utf8", 0, SAMPLE_BYTES).match(/[^ -~\s]/g) ?? [];
  if (asUtf8.filter((character) => character === "\ufffd").length < asUtf8.length / 4) return "utf-8";
  // A few accents are too little for statistics, but each code page has its own degree sign.
  if (!/[\x80-\xff]{4}/.test(sample)) {
    if (/\xf8[CF]\b/.test(sample)) return "cp850";
    return /\xa1[CF]\b/.test(sample) ? "macintosh" : "windows-1252";
  }
  const chardet: typeof Chardet = require("chardet");
  const iconv: typeof Iconv = require("iconv-lite");
  const words = sample.split(/[\d\s,;.]+/).filter((word) => /[\x80-\xff]/.test(word));
  const guesses = chardet.analyse(Buffer.from([...new Set(words)].join(" "), "latin1"));
  return guesses.find(({ name }) => !name.startsWith("UTF") && iconv.encodingExists(name))?.name ?? "windows-1252";
}

function decodeBytes(bytes: Buffer, { options, notes }: Reading): string {
  const format = byStart(bytes, OTHER_FORMATS);
  if (format) refuseRecord(`The file is ${format}`);
  let encoding = byStart(bytes, MARKS) ?? options.encoding ?? unmarkedUtf16(bytes);
  if (encoding === "utf-8" || (encoding === undefined && isUtf8(bytes))) return bytes.toString("utf8");
  if (encoding === undefined) {
    encoding = guessCodePage(bytes);
    notes.add(`The text was read as ${encoding}. If names look wrong, set encoding.`);
  }
  const iconv: typeof Iconv = require("iconv-lite");
  if (!iconv.encodingExists(encoding)) refuseValue("encoding", encoding, "be a code page such as windows-1252");
  return iconv.decode(bytes, encoding);
}

/** A file's text. Its line ends stay as they are, since replacing millions of them takes gigabytes. */
export function decodeText(contents: Uint8Array | ArrayBuffer | string, reading: Reading): string {
  let text: string;
  if (typeof contents === "string") {
    requireAtMost(contents.length, MAX_BYTES, "bytes");
    text = contents;
  } else {
    const isBuffer = Object.prototype.toString.call(contents) === "[object ArrayBuffer]";
    const view = isBuffer ? new Uint8Array(contents as ArrayBuffer) : contents;
    if (!ArrayBuffer.isView(view)) refuseValue("contents", contents, "be a file's bytes or its text");
    requireAtMost(view.byteLength, MAX_BYTES, "bytes");
    text = decodeBytes(Buffer.from(view.buffer, view.byteOffset, view.byteLength), reading);
  }
  // A logger that loses power leaves zeros at the end; DOS ends a file with Ctrl-Z.
  let end = text.length;
  while (end > 0 && "\0\x1a".includes(text[end - 1])) end--;
  text = text.slice(text.startsWith("\ufeff") ? 1 : 0, end);
  const start = text.slice(0, 4096);
  if (start.includes("\0")) refuseRecord("The file is not text. Export the data as CSV");
  if (/^\s*(?:<[?!a-z]|\{\s*"|\[\s*[[{])/i.test(start)) {
    refuseRecord("The file holds JSON, XML or HTML. Export the data as CSV");
  }
  return text;
}
