import assert from "node:assert/strict";
import { test } from "node:test";
import { readTagList } from "../../../nodes/opcua/tag-list.ts";
import { declaration } from "../../../nodes/opcua-write/declaration.ts";

const field = declaration.fields.tags;
const read = (text) => readTagList(text, field.control.columns);
const TAGS = [
  { loop: "oven", signal: "op", nodeId: 'ns=3;s="Oven DB"."op"', min: "0,5", max: "100" },
  { loop: "kiln", signal: "op", nodeId: "nsu=http://plant/line;i=7", min: "", max: "80" },
  { loop: "", signal: "sp", nodeId: 'ns=3;s="a,b"."c"[1,2]', min: "-1", max: "" },
];
const HEADINGS = { loop: "LOOP", signal: " signal", nodeId: "Node-ID", min: "Minimum", max: "max (%)" };
const quoted = (cell) => `"${cell.replaceAll('"', '""')}"`;

test("a list is the same under every separator, quoting, column order, line end and decoration", () => {
  const inOrder = Object.keys(HEADINGS);
  const layouts = [
    [inOrder, false],
    [inOrder, true],
    [["nodeId", "max", "signal", "min", "loop"], true],
  ];
  for (const separator of ["\t", ";", ","]) {
    const bare = (cell) => (separator === "," && /^\d+,\d+$/.test(cell) ? quoted(cell) : cell);
    for (const spell of [bare, quoted, (cell) => ` ${quoted(cell)}`]) {
      for (const [keys, hasHeader] of layouts) {
        for (const end of ["\n", "\r\n", "\r", `${separator}\n${separator.repeat(4)}\n`]) {
          const lines = [...(hasHeader ? [HEADINGS] : []), ...TAGS].map((row) =>
            keys.map((key) => spell(row[key])).join(separator),
          );
          for (const title of ["", "\ufeff", `Tags of line 1${end}${end}`]) {
            const text = title + lines.join(end) + end;
            const { rows, problems } = read(text);
            assert.deepEqual(problems, [], text);
            assert.deepEqual(field.parse(rows, "tags"), field.parse(TAGS, "tags"), text);
          }
        }
      }
    }
  }
});

test("node ids alone are named after their paths", () => {
  assert.deepEqual(read('ns=3;s="Oven"."op"\nns=2;s=Plant/Kiln/sp').rows, [
    { loop: "Oven", signal: "op", nodeId: 'ns=3;s="Oven"."op"' },
    { loop: "Kiln", signal: "sp", nodeId: "ns=2;s=Plant/Kiln/sp" },
  ]);
  assert.equal(read("Node id\nns=2;s=DB1,REAL4").rows[0].nodeId, "ns=2;s=DB1,REAL4");
});

test("an unknown column is left out by name", () => {
  assert.deepEqual(read("Tag\tAddress\tHi limit\nop\tns=1;i=4\t90"), {
    rows: [{ signal: "op", nodeId: "ns=1;i=4" }],
    problems: [],
    ignored: ["Hi limit"],
  });
});

test("what is wrong or ambiguous is refused by its row", () => {
  for (const [text, problem] of [
    ["Title\n\nsignal\tnode id\nop\tOven.op\nsp\tns=1;i=2", /^Row 4: Node id is "Oven.op"/],
    ["op\tOven.op\nsp\tns=1;i=2", /^Row 1: Node id/],
    ["signal,node id,max\nop,ns=1;i=2,99,5", /^Row 2: "5" is under no column/],
    ["signal;node id;max\nop;ns=1;i=2;1,000", /^Row 2: Highest .* 1.000 or 1000/],
    ["ns=2;s=DB1,4", /^Row 1: "4" is under no column/],
    ['signal\tnode id\n"op\tns=1;i=2\nsp\tns=1;i=3', /^Row 2: .* quote that is not closed/],
    ["node id\tmax\tMAX\nns=1;i=2\t1\t2", /^Row 1: two columns are headed Highest/],
    ["signal\tnode id\n\tns=1;i=2", /^Row 2: Signal/],
    ["k\ufffdhler\tns=1;i=2", /^Row 1: a letter was lost/],
    ["just words", /^No cell holds a node id/],
    ["op\tns=1;i=2\n".repeat(5001), /has 5001 tags/],
  ]) {
    assert.match(read(text).problems.join("|"), problem);
  }
});
