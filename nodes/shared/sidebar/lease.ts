import type { Scan } from "../loop/scan.ts";
import { type Cancel, liveTime } from "../runtime/clock.ts";
import type { Sample } from "./protocol.ts";
import { valuesOf } from "./row.ts";
import type { RunningLoop } from "./running.ts";

export const LEASE_SECONDS = 5;
const SAMPLE_MS = 100;
const MAX_SAMPLES = (2 * LEASE_SECONDS * 1000) / SAMPLE_MS;

/** What is gathered from a node's scans for as long as someone keeps asking. */
class Lease {
  readonly samples: Sample[] = [];
  /** Whether a shaping node's latest scan told it where to go. Undefined until it has had one. */
  isSteered?: boolean;
  cancelExpiry?: Cancel;
}

const leases = new WeakMap<RunningLoop, Lease>();

function renew(loop: RunningLoop, tapFor: (lease: Lease) => RunningLoop["tap"]): Lease {
  const lease = leases.get(loop) ?? new Lease();
  leases.set(loop, lease);
  loop.tap ??= tapFor(lease);
  lease.cancelExpiry?.();
  lease.cancelExpiry = loop.host.after(LEASE_SECONDS, () => {
    loop.tap = undefined;
    leases.delete(loop);
  });
  return lease;
}

/** The latest samples of a loop's signals, ending with the present ones. */
export function recentSamples(loop: RunningLoop): Sample[] {
  const record = ({ samples }: Lease, spacing: number): void => {
    const now = Math.round(liveTime());
    if (now - (samples.at(-1)?.[0] ?? 0) < spacing) return;
    if (samples.push([now, ...valuesOf(loop)]) > MAX_SAMPLES) samples.shift();
  };
  const lease = renew(loop, (fresh) => ({ after: () => record(fresh, SAMPLE_MS) }));
  record(lease, 1);
  return lease.samples;
}

/** Whether scans give a shaping node its goal, and so would undo a commanded one. Undefined while that is not known. */
export function isSteeredByScans(shaper: RunningLoop): boolean | undefined {
  const { isSteered } = renew(shaper, (lease) => {
    const keys = shaper.behaviour.inputs
      .filter((name) => /^(target|sp)\d*$/.test(name))
      .map((name) => shaper.key(name));
    return {
      before({ signals, message, isBare }: Scan): void {
        if (isBare) return;
        const takesPlans = shaper.host.kind === "feedforward";
        lease.isSteered = keys.some((key) => signals[key] !== undefined) || (takesPlans && Boolean(message.plan));
      },
    };
  });
  return shaper.isBare ? false : isSteered;
}
