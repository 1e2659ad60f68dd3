import assert from "node:assert/strict";
import { inspect } from "node:util";
import { parseEquations, readBackEquations } from "../../lib/model/equations.ts";
import { parseTransferFunction } from "../../lib/model/expression.ts";
import { compileFormula } from "../../lib/model/formula.ts";
import { parseStateSpace } from "../../lib/model/state-space-text.ts";
import { readEntries } from "../../lib/model/transfer-matrix-text.ts";
import { lookUp } from "../../lib/numerics/lookup-table.ts";
import { parseTable } from "../../lib/numerics/table-text.ts";
import { readRecord } from "../../lib/records/read-record.ts";
import { Refusal } from "../../lib/refusal.ts";
import { planRecipe } from "../../lib/trajectory/recipe.ts";
import { Gate } from "../../nodes/mqtt/gate.ts";
import { recipeField } from "../../nodes/trajectory/programme-fields.ts";
import { seeded } from "../support/random.ts";
import * as texts from "./texts.ts";
import { mutated, number, type Random, several } from "./texts.ts";
import { nonFinite, valueFor } from "./values.ts";

/** `make` draws an input. `read` gives the result, having asserted its form, or throws a Refusal. */
export interface Target {
  make: (random: Random) => unknown;
  read: (input) => unknown;
}

function soundTransfer(text: string) {
  const model = parseTransferFunction(text);
  assert.ok(model.den[0] !== 0 && model.num.length > 0 && model.delay >= 0, "a malformed transfer function");
  return model;
}

const ascends = (values) => values.every((value, index) => index === 0 || value >= values[index - 1]);
const NOW = 1_790_000_000_000;

export const PARSERS: Record<string, Target> = {
  "transfer function": { make: (random) => mutated(random, texts.transferFunction(random)), read: soundTransfer },
  "transfer matrix": {
    make: (random) =>
      mutated(
        random,
        texts.matrix(random, random.integer(1, 2), random.integer(1, 2), () => texts.transferFunction(random)),
      ),
    read(text) {
      const rows = readEntries(text, soundTransfer);
      assert.ok(
        rows.every((row) => row.length > 0 && row.length === rows[0].length),
        "uneven rows",
      );
      return rows;
    },
  },
  "state space": {
    make(random) {
      const [states, inputs, outputs] = several(random, 3, 3, () => random.integer(1, 3));
      const typed = {
        matrixA: texts.matrix(random, states, states),
        matrixB: texts.matrix(random, states, inputs),
        matrixC: texts.matrix(random, outputs, states),
        matrixD: random.pick(["", texts.matrix(random, outputs, inputs)]),
      };
      const name = random.pick(Object.keys(typed));
      return { ...typed, [name]: mutated(random, typed[name]), inputDelay: null };
    },
    read(typed) {
      const system = parseStateSpace(typed);
      const { a, b, c, d } = system;
      const fits = (matrix, rows, columns) => matrix.length === rows && matrix.every((row) => row.length === columns);
      const [n, m, p] = [a.length, b[0].length, c.length];
      assert.ok(n * m * p > 0 && fits(a, n, n) && fits(b, n, m) && fits(c, p, n) && fits(d, p, m), "sizes disagree");
      return system;
    },
  },
  equations: {
    make: (random) => mutated(random, texts.equations(random)),
    read(text) {
      const model = parseEquations(text);
      assert.doesNotMatch(readBackEquations(model).description, /= -?(NaN|Infinity)/);
      return model;
    },
  },
  "curve formula": {
    make: (random) => mutated(random, texts.curveFormula(random)),
    // A formula may be undefined at a point, so its value need not be finite.
    read: (text) => assert.equal(typeof compileFormula(text, ["x"])([0.5]), "number"),
  },
  table: {
    make(random) {
      const axes = random.integer(1, 2);
      return { axes, text: mutated(random, texts.table(random, axes)) };
    },
    read({ text, axes }) {
      const table = parseTable(text, axes);
      assert.ok(ascends(table.rows) && ascends(table.columns ?? []), "an axis does not ascend");
      assert.equal(table.values.flat().length, table.rows.length * (table.columns?.length ?? 1));
      return [table, [-1e9, 0, 5, 15, 1e9].map((at) => lookUp(table, at, at))];
    },
  },
  recipe: {
    make: (random) => valueFor(random, recipeField),
    read: (rows) => planRecipe(recipeField.parse(rows, "recipe"), 20, 5),
  },
  record: {
    make(random) {
      const options = [{}, {}, { period: Number(number(random)) }, { timeZone: "Europe/Berlin", dateOrder: "dmy" }];
      return {
        text: mutated(random, texts.record(random)),
        encoding: random.pick(["utf8", "utf8", "latin1", "utf16le"]),
        options: random.pick([...options, { timeUnit: random.pick(["us", "d", "serial"]) }, { headerLine: 2 }]),
      };
    },
    read({ text, encoding, options }) {
      const record = readRecord(Buffer.from(text, encoding), options);
      assert.ok(record.time.length > 0 && ascends(record.time), "time does not ascend");
      assert.ok(record.start === null || !Number.isNaN(new Date(record.start).getTime()), "start is no date");
      for (const column of Object.values(record.signals)) assert.equal(column.length, record.time.length);
      return record;
    },
  },
  "MQTT command": {
    make(random) {
      const field = random.pick([undefined, undefined, "sp", "mode", "__proto__"]);
      const entry = random.pick([`"sp": ${number(random)}`, '"mode": "manual"', `"target": "${number(random)}"`]);
      const id = random.pick(['"a"', number(random)]);
      return { field, text: mutated(random, field ? number(random) : `{${entry}, "time": ${NOW}, "id": ${id}}`) };
    },
    read({ field, text }) {
      const permissions = ["sp", "target", "mode"].map((name) => ({
        loop: "a",
        field: name,
        min: 0,
        max: 100,
        to: "",
      }));
      const gate = new Gate(permissions, { maxAge: 5, allowUnstamped: true });
      const verdict = gate.judge({ payload: Buffer.from(text), retained: false, field }, NOW);
      if ("refusal" in verdict) throw verdict.refusal;
      for (const [name, value] of Object.entries(verdict.command)) {
        const isSound =
          name === "mode"
            ? /^(auto|manual|track)$/.test(value)
            : /^(sp|target)$/.test(name) && value >= 0 && value <= 100;
        assert.ok(isSound, `${name} got through as ${String(value)}`);
      }
      return verdict;
    },
  },
};

const MAX_REFUSAL_LENGTH = 2000;

/** Runs the case that a seed gives. It is "read" or "refused"; any other outcome throws, with the input. */
export async function runCase(name: string, { make, read }: Target, seed: number) {
  const input = make(seeded(seed));
  try {
    try {
      assert.equal(nonFinite(await read(input)), undefined);
      return "read";
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      assert.ok(error.message.length <= MAX_REFUSAL_LENGTH, `a refusal of ${error.message.length} characters`);
      return "refused";
    }
  } catch (cause) {
    throw new Error(`${name}, seed ${seed}: ${inspect(input, { depth: 4, maxStringLength: 600, maxArrayLength: 8 })}`, {
      cause,
    });
  }
}
