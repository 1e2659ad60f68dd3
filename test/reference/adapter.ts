export interface Tolerance {
  absolute?: number;
  relative?: number;
}

/**
 * Maps the cases of one reference file onto the library. It is the `adapter` export of `adapters/NAME.ts`.
 * It never sees a case's name, nor the expected values.
 */
export interface Adapter {
  /**
   * Gives a value for each of `keys`, the case's expected keys; one that it leaves out fails. A Refusal that it lets
   * through becomes `{ refused: code }`. Where a case lists the steps that it checks, `at` holds them.
   */
  // biome-ignore lint/suspicious/noExplicitAny: each file has a vocabulary of its own
  run(input: any, keys: string[], at?: number[]): Record<string, unknown> | Promise<Record<string, unknown>>;
  /** Reads the case's own tolerance for one key. A number passes within `absolute + relative·|expected|`. */
  tolerance(stated: Record<string, number>, key: string): Tolerance;
  /** Set where the file words its refusals freely, so that any refusal matches. */
  refusalsAreFreelyWorded?: boolean;
}
