import assert from "node:assert/strict";
import { test } from "node:test";
import { readRecord } from "../../../lib/records/read-record.ts";
import { Refusal } from "../../../lib/refusal.ts";
import { seeded } from "../../support/random.ts";

const ROWS = Array.from({ length: 24 }, (_, row) => row);
const save = (header, line) => `${header}${ROWS.map(line).join("\n")}\n`;
const stamp = (row) => `2024-01-20 10:00:${10 + row}`;
const pv = ROWS.map((row) => row % 5);

for (const [name, good, bad, other] of [
  ["Quality", "Good", "Comm Fail", "Good"],
  ["Quality", "Good", "Bad", "192"],
  ["Quality", "192", "24", "216"],
  ["Status", "0", "Bad", "0"],
  ["Status", "Good", "Sensor failure", "Good"],
  ["StatusCode", "0", "2147483648", "9830400"],
  ["StatusCode", "0", "-2147483648", "0"],
]) {
  test(`a ${name} of ${bad} among ${good} and ${other} makes its value bad`, () => {
    const text = save(`Tag,Time,Value,${name}\n`, (row) => `A,${row},${pv[row]},${{ 3: bad, 5: other }[row] ?? good}`);
    assert.deepEqual(readRecord(text).signals, { A: pv.with(3, null) });
  });
}

test("a status that is a state, or in unknown codes, leaves the values alone and says so", () => {
  for (const [usual, rare] of [
    ["OK", "High alarm"],
    ["100", "0"],
  ]) {
    const { signals, notes } = readRecord(save("Time,PV,Status\n", (row) => `${row},${pv[row]},${row ? usual : rare}`));
    assert.deepEqual(signals.PV, pv);
    assert.match(notes.join(), /no known quality codes/);
  }
});

test("a row for each tag needs no header, whatever its time, quality or title", () => {
  for (const title of ["", "Plant,Line 3,,\nExported,2024-12-01 10:00,,\n,,,\n", "Report,,,\nRows,48,,\n,,,\n"]) {
    for (const time of [stamp, String]) {
      const text = save(title, (row) => `A,${time(row)},${pv[row]},${row === 3 ? 0 : 192}\nB,${time(row)},7,192`);
      const record = readRecord(text);
      assert.deepEqual([record.time, record.signals], [ROWS, { A: pv.with(3, null), B: ROWS.map(() => 7) }], text);
    }
  }
});

test("with no header, a padded title gives no names and an uneven time is the time", () => {
  const { time, signals } = readRecord(save("Interval,10,\n", (row) => `${row * row},${pv[row]},0`));
  assert.deepEqual([time, signals.column2], [ROWS.map((row) => row * row), pv]);
});

test("two stray quotes swallow no rows, but a cell may run over lines", () => {
  for (const notes of [{ 2: '"ditto', 8: 'pipe 5"' }, { 2: '"one,\ntwo"' }]) {
    assert.deepEqual(readRecord(save("Time,PV,Note\n", (row) => `${row},${pv[row]},${notes[row] ?? "x"}`)).time, ROWS);
  }
});

test("the time's unit counts among units that are unknown", () => {
  const { time, units } = readRecord(save("Time,A,B,C\nmin,NTU,Nm3,cP\n", (row) => `${row},1,2,3`));
  assert.deepEqual([time[1], units.A], [60, "NTU"]);
});

test("seconds since midnight are not taken for spreadsheet dates", () => {
  const text = save("Time,PV\n", (row) => `${(40_000 + 0.1001 * row).toFixed(4)},1`);
  assert.throws(() => readRecord(text), { code: "ambiguous-record", field: "timeUnit" });
});

test("a row counter stays out when a row of totals follows", () => {
  const text = `${save("id,Time,PV\n", (row) => `${row},${stamp(row)},${pv[row]}`)}Total,,46\n`;
  assert.deepEqual(readRecord(text).signals, { PV: pv });
});

test("a number beyond the calendar is no time", () => {
  const text = save("Time,PV\n", (row) => `${row === 5 ? 1e20 : 45_355 + row},1`);
  assert.equal(readRecord(text, { timeUnit: "serial", timeZone: "Europe/Berlin" }).time.length, ROWS.length - 1);
});

test("damaged files give an ordered record or a refusal", () => {
  const random = seeded(1);
  const scraps = [...'",;\t \n\r-.:e#\0'.split(""), "NULL", "Time", "2024-01-20", "12:30", "1e29", "1,5", "__proto__"];
  const files = [save("Time,PV\n", (row) => `${row},1.5`), save("Tag;Time;Value\n", (row) => `A;${stamp(row)};1,5`)];
  const damaged = Array.from({ length: 300 }, () => {
    let text = random.pick(files).slice(0, random.integer(0, 150));
    for (let count = 0; count < 3; count++) {
      const at = random.integer(0, text.length);
      text = text.slice(0, at) + random.pick(scraps) + text.slice(at + random.integer(0, 3));
    }
    return text;
  });
  // A search that is quadratic in a line's length would take minutes on these.
  const long = [`${'"'.repeat(190_001)}\n1,2`, `${"a".repeat(190_000)} s,b\n1,2\n2,3`];
  for (const text of [...damaged, ...long]) {
    let time: number[] = [];
    try {
      ({ time } = readRecord(text));
    } catch (error) {
      assert.ok(error instanceof Refusal, `${String(error)} for ${JSON.stringify(text)}`);
    }
    assert.ok(
      time.every((value, row) => Number.isFinite(value) && !(value < time[row - 1])),
      text,
    );
  }
});
