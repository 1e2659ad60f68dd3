/** The rows [time, op, pv] of a heater with gain 0.7, lag 150 s and dead time 17 s, stepped from 20 to 50 at 100 s. */
export function heaterRows(count = 500, period = 2): number[][] {
  return Array.from({ length: count }, (_, row) => {
    const time = Number((row * period).toFixed(3));
    const pv = 35 + 21 * (1 - Math.exp(-Math.max(0, time - 117) / 150)) + 0.05 * Math.sin(row * row);
    return [time, time < 100 ? 20 : 50, Number(pv.toFixed(2))];
  });
}

export function csv(header: string, rows: unknown[][], separator = ","): string {
  return [header, ...rows.map((row) => row.join(separator))].join("\r\n");
}
