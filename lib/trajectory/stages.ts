import { bridge } from "./bridge.ts";
import { derivativeAfter, derivativesAfter, type Piece, type Profile, rangeOf, restState } from "./profile.ts";

const SAMPLES = [0.1, 0.3, 0.5, 0.7, 0.9];
const STILL = 1e-9;

/** Whether the way matters as well as the end: the path waits somewhere, or turns back other than to shed its first speed. */
export function hasStages(profile: Profile): boolean {
  const { min, max } = rangeOf(profile, 1);
  const still = STILL * (max - min);
  const signOf = (speed: number): number => (Math.abs(speed) > still ? Math.sign(speed) : 0);
  const pieces = profile.pieces.filter(({ duration }) => duration > 0);
  const signs = pieces.map(({ duration, derivatives }) =>
    SAMPLES.map((share) => signOf(derivativeAfter(derivatives, share * duration, 1))),
  );
  const lastMoving = signs.findLastIndex((piece) => piece.some(Boolean));
  if (signs.some((piece, i) => i < lastMoving && !piece.some(Boolean))) return true;
  const turns = signs
    .flat()
    .filter(Boolean)
    .filter((sign, i, all) => i > 0 && sign !== all[i - 1]).length;
  const [, speed = 0, acceleration = 0] = pieces[0]?.derivatives ?? [];
  return turns > Number(speed !== 0) + Number(speed * acceleration < 0);
}

/**
 * The same path on the same timetable, entered from `state`, with a bridge across each joint that is less smooth
 * than that. A bridge reaches up to `width` seconds either side, and at most half way along a piece.
 */
export function rounded(profile: Profile, state: readonly number[], width: number): Profile {
  const order = state.length - 1;
  const given = profile.pieces.filter(({ duration }) => duration > 0);
  const all = [...given, { duration: 2 * width, derivatives: [profile.final] }];
  const stateIn = ({ derivatives }: Piece, time: number): number[] =>
    restState(0, order).map((_, k) => derivativeAfter(derivatives, time, k));
  const { min, max } = rangeOf(profile);
  const reaches = all.map((piece, i) => {
    const arriving = i === 0 ? state : stateIn(all[i - 1], all[i - 1].duration);
    const reach = Math.min(width, piece.duration / 2, i === 0 ? width : all[i - 1].duration / 2);
    const isCorner = stateIn(piece, 0).some(
      (value, k) => Math.abs(value - arriving[k]) * reach ** k > STILL * (max - min),
    );
    return isCorner ? reach : 0;
  });
  const pieces = all.flatMap((piece, i): Piece[] => {
    const reach = reaches[i];
    const from = i === 0 ? state : stateIn(all[i - 1], all[i - 1].duration - reach);
    const corner = reach > 0 ? [bridge(from, stateIn(piece, reach), i === 0 ? reach : 2 * reach)] : [];
    const duration = i < given.length ? piece.duration - reach - reaches[i + 1] : 0;
    return duration > 0 ? [...corner, { duration, derivatives: derivativesAfter(piece.derivatives, reach) }] : corner;
  });
  return { pieces, final: profile.final };
}
