import { type Finding, type FindingKind, weightOf } from "../finding.ts";
import type { Evidence } from "./look.ts";

/** The course of one kind of fault at one time scale. Plain data. */
export interface Track {
  scale: number;
  /** As it was last seen. */
  finding: Finding;
  amplitude: number;
  seenAt: number;
  /** Looks in a row that showed it, or if negative, that did not. */
  streak: number;
  /** When it was raised, in epoch milliseconds; null while it is not. */
  since: number | null;
  /** For how long it has been seen in all, and for how long more if the next look confirms it. */
  seconds: number;
  unconfirmed: number;
}

export interface RaisedFinding extends Finding {
  /** When it was raised, in epoch milliseconds. */
  readonly since: number;
}

export interface LifeFinding extends Finding {
  /** The part of the watched time in which it was seen, from 0 to 1. */
  readonly share: number;
}

/** These are counted rather than inferred, so one look is proof. */
const PLAIN_TO_SEE: FindingKind[] = ["bad-readings", "frozen-sensor", "manual", "saturation"];
const CYCLES: FindingKind[] = ["oscillation", "stiction"];
const LOOKS_TO_RAISE = 2;
const LOOKS_TO_CLEAR = 2;
/** Averaging cannot widen a cycle, so one this much wider at a coarser scale is a slower one of its own. */
const WIDER = 1.5;

/**
 * Whether a finer scale has had the cycle already. Averaging would only blur its shape, alias it to a false period, or
 * bring it up again after it has been cured.
 */
function isEcho(tracks: readonly Track[], look: Evidence): boolean {
  return tracks.some(
    ({ scale, finding, amplitude, seenAt }) =>
      scale < look.scale && CYCLES.includes(finding.kind) && seenAt > look.start && look.amplitude < WIDER * amplitude,
  );
}

function seen(track: Track | undefined, finding: Finding, look: Evidence, isDecisive: boolean): Track {
  const streak = Math.max(0, track?.streak ?? 0) + 1;
  const isProven = isDecisive || streak >= LOOKS_TO_RAISE || PLAIN_TO_SEE.includes(finding.kind);
  const since = track?.since ?? (isProven ? look.end : null);
  const [before, added] = [track?.seconds ?? 0, (track?.unconfirmed ?? 0) + look.seconds];
  const [seconds, unconfirmed] = since === null ? [before, added] : [before + added, 0];
  return {
    scale: look.scale,
    finding,
    amplitude: look.amplitude,
    seenAt: look.end,
    streak,
    since,
    seconds,
    unconfirmed,
  };
}

/** A raised fault that could not be looked for is taken to go on. */
function presumed(track: Track, { seconds }: Evidence): Track {
  return track.since === null ? track : { ...track, seconds: track.seconds + seconds };
}

function missed(track: Track): Track {
  const streak = Math.min(0, track.streak) - 1;
  return { ...track, streak, since: -streak >= LOOKS_TO_CLEAR ? null : track.since, unconfirmed: 0 };
}

/** The tracks after one more look. One that `isDecisive` needs no second, as when it covers a whole record. */
export function afterLook(tracks: readonly Track[], look: Evidence, isDecisive: boolean): Track[] {
  const findings = isEcho(tracks, look) ? look.findings.filter(({ kind }) => !CYCLES.includes(kind)) : look.findings;
  const here = new Map(tracks.filter(({ scale }) => scale === look.scale).map((track) => [track.finding.kind, track]));
  const next = tracks.filter(({ scale }) => scale !== look.scale);
  for (const finding of findings) {
    next.push(seen(here.get(finding.kind), finding, look, isDecisive));
    here.delete(finding.kind);
  }
  for (const [kind, track] of here) next.push(look.unjudged.includes(kind) ? presumed(track, look) : missed(track));
  return next.filter(({ streak, since, seconds }) => streak > 0 || since !== null || seconds > 0);
}

function causeFirst(a: Finding, b: Finding): number {
  return Number(b.kind === "stiction") - Number(a.kind === "stiction");
}

/** For each kind, the track that `merit` puts highest. */
function bestOfEachKind(tracks: readonly Track[], merit: (track: Track) => number): Track[] {
  const ordered = tracks.toSorted((a, b) => merit(a) - merit(b) || b.scale - a.scale);
  return [...new Map(ordered.map((track) => [track.finding.kind, track])).values()];
}

/** What is wrong now, the weightiest first. A sticky valve leads, as it is the cause of whatever else it brings. */
export function raisedFindings(tracks: readonly Track[]): RaisedFinding[] {
  return bestOfEachKind(
    tracks.filter(({ since }) => since !== null),
    ({ amplitude }) => amplitude,
  )
    .map(({ finding, since }) => ({ ...finding, since: since ?? 0 }))
    .sort((a, b) => causeFirst(a, b) || weightOf(b) - weightOf(a));
}

/** All that has been wrong in `watched` seconds, by weight and duration. */
export function lifeFindings(tracks: readonly Track[], watched: number): LifeFinding[] {
  return bestOfEachKind(
    tracks.filter(({ seconds }) => seconds > 0),
    ({ seconds }) => seconds,
  )
    .map(({ finding, seconds }) => ({ ...finding, share: Math.min(1, seconds / watched) }))
    .sort((a, b) => causeFirst(a, b) || weightOf(b) * b.share - weightOf(a) * a.share);
}
