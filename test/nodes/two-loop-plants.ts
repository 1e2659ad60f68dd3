const share = (lag: number) => -Math.expm1(-1 / lag);

/** op drives pvInner through a lag of 2 s, and that drives pv through one of 10 s. All rest at 50. */
export function nestedLags(sign: number) {
  let [pvInner, pv] = [50, 50];
  return ({ op = 50 }) => {
    pv += (pvInner - pv) * share(10);
    pvInner += (op - pvInner) * share(2);
    return { pv: sign * pv, pvInner: sign * pvInner };
  };
}

/** op1 moves pv through a lag of 15 s, and op2 through one of 3 s. All rest at 50. */
export function parallelLags(sign: number) {
  let [slow, fast] = [0, 0];
  return ({ op1 = 50, op2 = 50, applied1 = op1 }) => {
    slow += (applied1 - 50 - slow) * share(15);
    fast += (op2 - 50 - fast) * share(3);
    return { pv: sign * (50 + slow + fast) };
  };
}
