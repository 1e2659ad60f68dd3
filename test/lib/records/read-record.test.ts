import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { encode } from "iconv-lite";
import { findLoopColumns } from "../../../lib/records/loop-columns.ts";
import { readRecord } from "../../../lib/records/read-record.ts";
import { sharedData } from "../../support/environment.ts";
import { seeded } from "../../support/random.ts";

const START = Date.parse("2024-03-04T23:57:20Z");
const random = seeded(6);
const rows = Array.from({ length: 30 }, (_, row) => {
  const ms = START + 10_000 * row;
  const iso = new Date(ms).toISOString();
  const [y, m, d] = iso.slice(0, 10).split("-");
  const pv = row === 7 ? null : random.integer(-400, 8000) / 4;
  return { ms, iso, y, m, d, clock: iso.slice(11, 19), pv, op: random.integer(0, 200) / 2 };
});
const save = (header, line, list = rows) => `${header}${list.map(line).join("\n")}\n`;
const stamped = (stamp, list = rows) => save("Time,PV,OP\n", (r) => `${stamp(r)},${r.pv ?? "NULL"},${r.op}`, list);
const plain = stamped((r) => r.iso);
const german = plain.replaceAll(",", ";").replaceAll(".", ",");
const withUnits = plain.replace("\n", "\n,°C,%\n");
const FORMS = {
  plain,
  german,
  tabs: german.replaceAll(";", "\t"),
  bars: plain.replaceAll(",", "|"),
  blanks: stamped((r) => `${r.y}-${r.m}-${r.d} ${r.clock}`).replaceAll(",", "   "),
  quotes: plain.replace(/[^,\n]+/g, '"$&"'),
  "sep= and CR": `sep=;\r${german.replaceAll("\n", "\r")}`,
  "UTF-16": encode(withUnits, "utf-16le", { addBOM: true }),
  "unmarked UTF-16": encode(withUnits, "utf-16be"),
  "code page": encode(withUnits, "windows-1252"),
  "title and footer": `Export, line 2\nFrom,2024-03-04 23:57\n\n${withUnits}Average,5,6\n30 rows\n`,
  "no header": plain.replace(/.*\n/, ""),
  "two columns and ids": save(
    "id,Date,Time,PV,OP\n",
    (r, n) => `${n},${r.d}.${r.m}.${r.y},${r.clock},${r.pv ?? "Bad"},${r.op}`,
  ),
  "day first": stamped((r) => `${r.d}/${r.m}/${r.y} ${r.clock}`),
  "month first with AM and PM": stamped((r) => `"${new Date(r.ms).toLocaleString("en-US", { timeZone: "UTC" })}"`),
  "month names": stamped((r) => `${r.d}-Mar-24 ${r.clock}`),
  offsets: stamped((r) => new Date(r.ms - 18e6).toISOString().replace("Z", "-05:00")),
  "serial dates": stamped((r) => (r.ms / 864e5 + 25_569).toFixed(6)),
  "epoch seconds": stamped((r) => r.ms / 1000),
  "epoch milliseconds": stamped((r) => r.ms),
  "newest first": stamped((r) => r.iso, rows.toReversed()),
  "no seconds": stamped((r) => r.iso.slice(0, 16)),
  "no seconds, newest first": stamped((r) => r.iso.slice(0, 16), rows.toReversed()),
  thousands: save("Time;PV;OP\n", (r) => `${r.iso};${r.pv?.toLocaleString("de-DE") ?? ""};${r.op}`),
  "a row per tag": save(
    "Tag,Time,Value,Quality\n",
    (r) => `PV,${r.iso},${r.pv ?? 0},${r.pv === null ? "Bad" : "Good"}\nOP,${r.iso},${r.op},Good`,
  ),
  "a time per tag": save("PV Time;PV ValueY;OP Time;OP ValueY\n", (r) => `${r.iso};${r.pv};${r.iso};${r.op}`),
};

for (const [form, contents] of Object.entries(FORMS)) {
  test(`a sample gives the same record when saved as: ${form}`, () => {
    const { time, start, signals } = readRecord(Buffer.from(contents));
    const [pv, op] = form === "no header" ? ["column2", "column3"] : ["PV", "OP"];
    assert.deepEqual([start, time], [START, rows.map((_, row) => 10 * row)]);
    assert.deepEqual(signals, { [pv]: rows.map((r) => r.pv), [op]: rows.map((r) => r.op) });
  });
}

test("times of day pass midnight, and tags hold their values between their own times", () => {
  assert.deepEqual(readRecord(stamped((r) => r.clock, rows.toReversed())).time, readRecord(plain).time);
  const { signals, texts } = readRecord("time,tag,value\n0,a,1\n1,m,Auto\n2,a,3\n");
  assert.deepEqual([signals, texts], [{ a: [1, 1, 3] }, { m: [null, "Auto", "Auto"] }]);
});

const night = (day, clocks) => `Time,PV\n${clocks.map((clock, row) => `${day} ${clock},${row}`).join("\n")}\n`;
for (const [field, value, text, time] of [
  ["timeZone", "Europe/Berlin", night("2024-10-27", ["02:40", "02:50", "02:00", "02:10"]), [0, 600, 1200, 1800]],
  ["timeZone", "Europe/Berlin", night("2024-03-31", ["01:40", "01:50", "03:00", "03:10"]), [0, 600, 1200, 1800]],
  ["dateOrder", "dmy", "Date,PV\n01/02/2024,1\n02/02/2024,2\n", [0, 86_400]],
  ["period", 5, night("2024-01-20", ["10:00", "10:00", "10:00"]), [0, 5, 10]],
  ["decimal", "point", "Time;PV\n0;987\n1;1.012\n", [0, 1]],
  ["timeColumn", "none", "Time,PV\n0,1\n1,2\n2,3\n0,4\n1,5\n", [0, 1, 2, 3, 4]],
] as const) {
  test(`${field} is asked for, and settles ${JSON.stringify(text.slice(0, 26))}`, () => {
    assert.throws(() => readRecord(text), { code: "ambiguous-record", field, message: new RegExp(`Set ${field}`) });
    assert.deepEqual(readRecord(text, { [field]: value }).time, time);
  });
}

test("what is no record is refused with its cause", () => {
  assert.throws(() => readRecord(Buffer.from("PK\x03\x04")), /xlsx.*Save the sheet as CSV/);
  assert.throws(() => readRecord("\n"), /empty/);
  assert.throws(() => readRecord("Time,PV\n0,20,5\n1,20,7\n"), /Line 2 has 3 cells for 2 columns/);
  assert.throws(() => readRecord("1,".repeat(200_000)), { code: "too-large" });
  assert.throws(() => readRecord(plain, { timeZone: "Berlin" }), { field: "timeZone" });
});

test("a loop's columns are found by their usual names, or as chosen", () => {
  assert.deepEqual(findLoopColumns(["FT_211", "FV_211", "FIC211.SP"]), { pv: "FT_211", op: "FV_211", sp: "FIC211.SP" });
  assert.deepEqual(findLoopColumns(["T1", "Q1"], { pv: " t1" }), { pv: "T1" });
  assert.throws(() => findLoopColumns(["A.PV", "B.PV"], {}, ["pv"]), /Several columns could be pv/);
});

const data = sharedData("");
test("every recording reads with no options, and loses no row", { skip: data.skip }, () => {
  const files = readdirSync(data.path, { recursive: true })
    .map(String)
    .filter((file) => /\.(csv|dat)$/.test(file));
  assert.ok(files.length >= 45);
  for (const file of files) {
    const bytes = readFileSync(join(data.path, file));
    const lines = String(bytes)
      .trim()
      .split("\n")
      .filter((line) => /^\s*\d/.test(line));
    const { time, signals, timed } = readRecord(bytes);
    const isWeek = file.startsWith("historian");
    const last = lines
      .at(isWeek ? 0 : -1)
      .trim()
      .split(/[,\t]/);
    const values = Object.values(signals);
    assert.deepEqual([time.length, timed], [lines.length, !file.startsWith("daisy")], file);
    assert.deepEqual(
      values.map((column) => column.at(-1)),
      last.slice(isWeek ? 3 : Number(timed)).map(Number),
      file,
    );
    assert.equal(values.flat().filter((value) => value === null).length, isWeek ? 93 : 0, file);
  }
});

test("a tag with few values keeps its own time column", () => {
  const { signals } = readRecord(
    save("Time,PV,Time,SP\n", (r, n) => `${r.iso},${r.op},${n < 2 ? `${rows[20 * n].iso},${n}` : ","}`),
  );
  assert.deepEqual(
    signals.SP,
    rows.map((_, row) => Number(row >= 20)),
  );
});

test("tags are told from states", () => {
  const tags = readRecord(save("Time,What,Level\n", (r, n) => `${r.iso},${n % 2 ? "B" : "A"},${r.op}`));
  const states = readRecord(
    save("Time,Step,PV\n", (r, n) => `${r.iso.slice(0, 16)},${n < 2 ? "Fill" : "Heat"},${r.op}`),
  );
  assert.deepEqual([Object.keys(tags.signals), Object.keys(states.signals)], [["A", "B"], ["PV"]]);
});

test("one column with decimal commas is not split, and a blank line in it is noted", () => {
  const { signals, notes } = readRecord("PV\n20,5\n\n20,7\n21\n");
  assert.deepEqual(signals, { PV: [20.5, 20.7, 21] });
  assert.match(notes.join(), /line 3/);
  assert.throws(() => readRecord("20,5\n20,7\n20,6\n"), { field: "decimal" });
});

test("names survive a code page or a stray byte, and wide digits are digits", () => {
  const russian = encode("Время;Температура на выходе;Расход\n0;1;2\n1;2;3\n", "windows-1251");
  assert.deepEqual(Object.keys(readRecord(russian).signals), ["Температура на выходе", "Расход"]);
  const damaged = Buffer.concat([Buffer.from("Time,Kühlöl,Note\n0,２０．５,a\n1,21,b"), Buffer.of(0xeb, 10)]);
  assert.deepEqual(readRecord(damaged).signals, { Kühlöl: [20.5, 21] });
});
