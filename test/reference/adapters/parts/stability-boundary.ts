import { checkTransferFunction, type TransferFunction } from "../../../../lib/model/transfer-function.ts";
import { requirePositive } from "../../../../lib/refusal.ts";
import { inverseResponse, type PiGains } from "../../../../lib/tuning/robust-pi.ts";

/** The gains that put a closed-loop pole at each jω. With the line ki = 0, they bound the stable region. */
export function stabilityBoundary(model: TransferFunction, omegas: readonly number[]): PiGains[] {
  const plant = checkTransferFunction(model);
  return omegas.map((omega, i) => {
    requirePositive(`omegas[${i}]`, omega);
    const { re, im } = inverseResponse(plant, omega);
    return { kp: -re, ki: omega * im };
  });
}
