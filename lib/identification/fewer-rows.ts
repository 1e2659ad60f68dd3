/** A record in typed arrays, with NaN for a bad cell. */
export interface PackedRows {
  time: Float64Array;
  op: Float64Array;
  pv: Float64Array;
  sp?: Float64Array;
}

function meanOfGood(values: Float64Array): number {
  const good = values.filter(Number.isFinite);
  return good.every((value) => value === good[0])
    ? (good.at(0) ?? Number.NaN)
    : good.reduce((a, b) => a + b) / good.length;
}

/**
 * At most `most` of the rows, evenly spread. While `op` moves seldom, each move keeps its row and so its time.
 * Otherwise a row's `op` is the mean until the next.
 */
export function fewerRows(record: PackedRows, most: number): PackedRows {
  const { time, op, pv, sp } = record;
  if (time.length <= most) return record;
  const moves = new Set<number>();
  for (let row = 0, held = Number.NaN; row < op.length && moves.size <= most / 4; row++) {
    if (Number.isNaN(op[row]) || op[row] === held) continue;
    moves.add(row);
    held = op[row];
  }
  if (moves.size > most / 4) moves.clear();
  const stride = Math.ceil(time.length / (most - moves.size));
  const rows: number[] = [];
  for (let row = 0; row < time.length; row++) if (row % stride === 0 || moves.has(row)) rows.push(row);
  const kept = (values: Float64Array): Float64Array => Float64Array.from(rows, (row) => values[row]);
  return {
    time: kept(time),
    op: Float64Array.from(rows, (row, i) => meanOfGood(op.subarray(row, rows[i + 1]))),
    pv: kept(pv),
    sp: sp && kept(sp),
  };
}
