/** In a file of its own, so that a dialog can state it without loading the solver. */
export const MAX_COUPLED_LOOPS = 4;
