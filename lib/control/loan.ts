/** Where an output stood when a plant test took it, and the range in which the test may have left the actuator. */
export interface Loan {
  rest: number;
  low: number;
  high: number;
  /** Where another owner, such as a PLC that took over, found the actuator. */
  leftAt?: number;
}

/** Where to carry on from. A read-back that the test may have caused stands for the output as it was found. */
export function withoutLoan({ rest, low, high }: Loan, applied: number, band: number): number {
  return applied >= low - band && applied <= high + band ? rest : applied;
}

/** Whether another owner has kept the actuator where it found it, so that the way back is still owed. */
export function isLeftAlone(loan: Loan, applied: number, band: number): boolean {
  loan.leftAt ??= applied;
  return Math.abs(applied - loan.leftAt) <= band;
}
