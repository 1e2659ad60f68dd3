import type { Rows } from "../numerics/matrices.ts";
import { companion } from "../numerics/polynomial.ts";
import type { TransferFunction } from "./transfer-function.ts";

/** x′ = a·x + b·u and y = c·x + d·u, for one input and one output. */
export interface Realisation {
  readonly a: Rows;
  readonly b: readonly number[];
  readonly c: readonly number[];
  readonly d: number;
}

/** The controllable form, without the dead time. With den(s)·z = u, the state is z's derivatives, z itself last. */
export function realise({ num, den }: TransferFunction): Realisation {
  const padded = [...den.slice(num.length).fill(0), ...num];
  const d = padded[0] / den[0];
  return {
    a: companion(den),
    b: den.slice(1).map((_, i) => (i === 0 ? 1 / den[0] : 0)),
    c: den.slice(1).map((coefficient, i) => padded[i + 1] - d * coefficient),
    d,
  };
}

/**
 * x′ = a·x + b·v and y = c·x + d·v, where v[k] is input `sources[k]` as it was `delays[k]` seconds ago. An input that
 * acts through several dead times has a column for each.
 */
export interface StateSpace {
  readonly a: Rows;
  readonly b: Rows;
  readonly c: Rows;
  readonly d: Rows;
  readonly sources: readonly number[];
  readonly delays: readonly number[];
}

/** One entry of a matrix of transfer functions. */
export interface Path {
  readonly output: number;
  readonly input: number;
  readonly transfer: TransferFunction;
}

export function realisePath({ output, input, transfer }: Path, outputs: number): StateSpace {
  const { a, b, c, d } = realise(transfer);
  const inRow = (row: readonly number[]): Rows =>
    Array.from({ length: outputs }, (_, i) => row.map((value) => (i === output ? value : 0)));
  return { a, b: b.map((value) => [value]), c: inRow(c), d: inRow([d]), sources: [input], delays: [transfer.delay] };
}

/** Systems side by side, their outputs added. Columns are in order of input, then of dead time. */
export function parallel(parts: readonly StateSpace[], outputs: number): StateSpace {
  const columns = parts
    .flatMap(({ sources, delays }) => sources.map((source, k) => ({ source, delay: delays[k] })))
    .sort((p, q) => p.source - q.source || p.delay - q.delay)
    .filter(({ source, delay }, k, all) => source !== all[k - 1]?.source || delay !== all[k - 1].delay);
  const placed = parts.map((part) => ({
    ...part,
    places: part.sources.map((source, k) =>
      columns.findIndex((column) => column.source === source && column.delay === part.delays[k]),
    ),
  }));
  const addInto = (sum: number[], row: readonly number[], places: readonly number[]): number[] => {
    for (const [k, value] of row.entries()) sum[places[k]] += value;
    return sum;
  };
  const order = parts.reduce((sum, { a }) => sum + a.length, 0);
  // Copying a row of zeros is many times quicker than making one.
  const [noStates, noColumns] = [order, columns.length].map((length) => Array.from({ length }, () => 0));
  const a: number[][] = [];
  for (const part of parts) {
    const first = a.length;
    for (const row of part.a) a.push(noStates.toSpliced(first, row.length, ...row));
  }
  const rows = Array.from({ length: outputs }, (_, i) => i);
  return {
    a,
    b: placed.flatMap(({ b, places }) => b.map((row) => addInto(noColumns.slice(), row, places))),
    c: rows.map((i) => parts.flatMap(({ c }) => c[i])),
    d: rows.map((i) => placed.reduce((sum, { d, places }) => addInto(sum, d[i], places), noColumns.slice())),
    sources: columns.map(({ source }) => source),
    delays: columns.map(({ delay }) => delay),
  };
}

/** The groups of states that act on each other and on no others. */
export function coupledStates(a: Rows): number[][] {
  const isTaken = new Uint8Array(a.length);
  const groups: number[][] = [];
  for (let first = 0; first < a.length; first++) {
    if (isTaken[first]) continue;
    const states = [first];
    for (const i of states) {
      for (let j = first + 1; j < a.length; j++) {
        if (isTaken[j] || (a[i][j] === 0 && a[j][i] === 0)) continue;
        isTaken[j] = 1;
        states.push(j);
      }
    }
    groups.push(states);
  }
  return groups;
}
