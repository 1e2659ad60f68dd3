import { clamp } from "../numerics/clamp.ts";
import { refuseValue, requirePositive } from "../refusal.ts";

export interface RelaySettings {
  /** The cycle, and the least times on and off, in seconds. Null is 2 % of the cycle. */
  relayPeriod: number;
  relayMinOn: number | null;
  relayMinOff: number | null;
}

const USUAL_MIN_SHARE = 0.02;
/** Times closer than this, in seconds, are the same instant. */
const INSTANT = 1e-6;

/** Checks a relay's settings, and gives its least times on and off. */
export function leastTimes({ relayPeriod, relayMinOn, relayMinOff }: RelaySettings): [number, number] {
  requirePositive("relayPeriod", relayPeriod);
  const minOn = relayMinOn ?? USUAL_MIN_SHARE * relayPeriod;
  const minOff = relayMinOff ?? USUAL_MIN_SHARE * relayPeriod;
  requirePositive("relayMinOn", minOn);
  requirePositive("relayMinOff", minOff);
  if (minOn + minOff > relayPeriod + INSTANT) {
    refuseValue("relayPeriod", relayPeriod, "be no shorter than the least on and off times together");
  }
  return [minOn, minOff];
}

/**
 * Turns a duty from 0 to 1 into at most one pulse a cycle. It keeps account of the on-time that it owes, so a pulse or a
 * pause that would be too short is carried over until it is long enough, and a late step costs nothing in the mean.
 */
export class TimeProportioner {
  isOn = false;
  /** Seconds from the latest step until the next is needed, if the duty stays. */
  wait = Number.POSITIVE_INFINITY;

  private readonly period: number;
  private readonly minOn: number;
  private readonly minOff: number;
  private duty = 0;
  private owed = 0;
  private cycleAge = 0;
  /** It starts at 0, since the relay may have been on until a moment ago. */
  private stateAge = 0;
  private hasPulsed = false;
  /** The pause that would end this cycle is too short, so the pulse runs on over it. */
  private isBridging = false;

  constructor(settings: RelaySettings) {
    [this.minOn, this.minOff] = leastTimes(settings);
    this.period = settings.relayPeriod;
  }

  /** Moves on by `dt` seconds and takes a new duty. With `isUrgent`, a duty of 0 does not wait for the least on time. */
  step(dt: number, duty: number, isUrgent = false): void {
    const { period, minOn, minOff } = this;
    const wasIdle = this.duty === 0 && !this.isOn;
    this.owed = clamp(this.owed + (this.duty - Number(this.isOn)) * dt, -period, period);
    // Nothing is owed from before a full stop or full power, nor for the wait to reach one.
    if (duty === 0 || duty === 1 || this.duty === 1) this.owed = 0;
    this.duty = duty;
    this.stateAge += dt;
    this.cycleAge += dt;
    if (wasIdle || this.cycleAge >= period - INSTANT) {
      this.cycleAge = wasIdle ? 0 : Math.max(0, ((this.cycleAge + INSTANT) % period) - INSTANT);
      this.hasPulsed = false;
      this.isBridging = false;
    }

    const left = period - this.cycleAge;
    const needed = this.owed + duty * left;
    const staysOn = duty > 0 && left - needed < minOff - INSTANT && (needed > INSTANT || this.isBridging);
    const isWanted = this.isOn
      ? staysOn || needed > INSTANT
      : duty === 1 || (!this.hasPulsed && needed >= minOn - INSTANT);
    const least = this.isOn ? (isUrgent && duty === 0 ? 0 : minOn) : minOff;
    if (isWanted !== this.isOn && this.stateAge >= least - INSTANT) {
      this.hasPulsed ||= this.isOn && this.cycleAge > INSTANT;
      this.isOn = isWanted;
      this.stateAge = 0;
    }
    this.isBridging = staysOn && this.isOn;

    if (isWanted !== this.isOn) this.wait = Math.min(left, least - this.stateAge);
    else if (this.isOn) this.wait = staysOn ? left : Math.min(left, needed);
    else this.wait = duty === 0 ? Number.POSITIVE_INFINITY : left;
  }
}
