import type { Subject } from "./controller-suite/rig.ts";

const share = (lag: number) => -Math.expm1(-1 / lag);

/** op drives pvInner through a lag of 2 s, and that drives pv through one of 10 s. All rest at 50. */
function nestedLags(sign: number) {
  let [pvInner, pv] = [50, 50];
  return ({ op = 50 }) => {
    pv += (pvInner - pv) * share(10);
    pvInner += (op - pvInner) * share(2);
    return { pv: sign * pv, pvInner: sign * pvInner };
  };
}

/** op1 moves pv through a lag of 15 s, and op2 through one of 3 s. All rest at 50. */
function parallelLags(sign: number) {
  let [slow, fast] = [0, 0];
  return ({ op1 = 50, op2 = 50, applied1 = op1 }) => {
    slow += (applied1 - 50 - slow) * share(15);
    fast += (op2 - 50 - fast) * share(3);
    return { pv: sign * (50 + slow + fast) };
  };
}

export const CASCADE: Subject = {
  name: "cascade",
  nodes: (settings, sign) => [
    { id: "c", type: "loopwright-cascade", kp: 1.5, ti: 10, kpInner: sign, tiInner: 2, ...settings, wires: [["out"]] },
  ],
  plant: nestedLags,
  retune: (sign) => ({ kp: 0.6, ti: 8, kpInner: sign * 0.5 }),
  invalid: { tiInner: -3 },
};

const ircGains = (sign: number) => ({ tuning: "hand", kp2: 1.5 * sign, ti2: 3, kp1: -0.5, ti1: 12 });

export const IRC: Subject = {
  name: "irc",
  suffix: "2",
  nodes: (settings, sign) => [
    { id: "c", type: "loopwright-irc", ...ircGains(sign), opStart1: 50, ...settings, wires: [["out"]] },
  ],
  plant: parallelLags,
  retune: (sign) => ({ kp2: sign * 0.7, kp1: -0.3 }),
  invalid: { ti1: -3 },
  beyondReach: { applied1: 50 },
};
