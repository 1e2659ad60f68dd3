/** Plain data. */
export interface ValveState {
  position: number;
  /** The command at the previous sample. */
  command: number;
  /** 1 or -1 while the stem slides, and 0 while it sticks. */
  direction: number;
}

export function restingValve(command: number): ValveState {
  return { position: command, command, direction: 0 };
}

/**
 * The two-parameter stiction model of Choudhury, Thornhill and Shah (2005). After a stop, the command must go on by
 * `slipJump`, or back by `stiction`, before the stem jumps by `slipJump`. A repeated command counts as a stop, so call
 * this once for each sample of the controller.
 */
export function moveValve(valve: ValveState, command: number, stiction: number, slipJump: number): void {
  if (valve.direction * (command - valve.command) <= 0) {
    const pull = command - valve.position;
    valve.direction = Math.abs(pull) > (stiction + slipJump) / 2 ? Math.sign(pull) : 0;
  }
  if (valve.direction !== 0) valve.position = command - (valve.direction * (stiction - slipJump)) / 2;
  valve.command = command;
}
