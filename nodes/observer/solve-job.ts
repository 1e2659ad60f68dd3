import { withLoads } from "../../lib/estimation/load.ts";
import { type Estimate, MovingHorizonObserver } from "../../lib/estimation/observer.ts";
import type { ObserverTuning } from "../../lib/estimation/tuning.ts";
import type { Window } from "../../lib/estimation/window.ts";
import { dynamicsOf, type EquationsModel } from "../../lib/model/dynamics.ts";
import type { PlantModel } from "../../lib/model/plant-model.ts";

const MAX_OBSERVERS_KEPT = 32;

export const SOLVE_JOB = __filename;

export interface SolveRequest {
  /** The same for as long as the model and the tuning are. */
  key: string;
  model: PlantModel | EquationsModel;
  tuning: ObserverTuning;
  window: Window;
  seconds: number;
}

export interface Solved {
  estimate: Estimate;
  window: Window;
  /** How long the fit took. */
  seconds: number;
}

const observers = new Map<string, MovingHorizonObserver>();

function compile(model: PlantModel | EquationsModel, tuning: ObserverTuning): MovingHorizonObserver {
  const dynamics = dynamicsOf(model);
  return new MovingHorizonObserver(tuning.loads ? withLoads(dynamics, tuning.loads) : dynamics, tuning);
}

export function solveWithin(observer: MovingHorizonObserver, window: Window, seconds: number): Solved {
  const start = performance.now();
  const estimate = observer.solve(window, () => performance.now() - start > 1000 * seconds);
  return { estimate, window, seconds: (performance.now() - start) / 1000 };
}

/** Runs in a worker, which compiles each model once. */
export function solveWindow({ key, model, tuning, window, seconds }: SolveRequest): Solved {
  const observer = observers.get(key) ?? compile(model, tuning);
  observers.delete(key);
  observers.set(key, observer);
  const [oldest] = observers.keys();
  if (observers.size > MAX_OBSERVERS_KEPT) observers.delete(oldest);
  return solveWithin(observer, window, seconds);
}
