/** What a test has seen. Each `op` stands from its `time`, in seconds, until the next. */
export interface TestRecord {
  time: number[];
  op: number[];
  pv: number[];
  pvInner?: number[];
}

export interface Sample {
  /** Seconds since the previous sample. */
  dt: number;
  pv: number;
  pvInner?: number;
  /** What the actuator has had since the previous sample. */
  op: number;
}

export const MAX_SAMPLES = 20_000;

/** Keeps a test's samples in bounded memory: when it is full, it drops every other one and goes on at half the rate. */
export class Recorder {
  record: TestRecord = { time: [], op: [], pv: [] };

  private stride = 1;
  private skipped = 0;
  private opArea = 0;

  add(now: number, { dt, pv, pvInner, op }: Sample): void {
    const { record } = this;
    const last = record.time.length - 1;
    if (last >= 0) {
      this.opArea += op * dt;
      if (++this.skipped < this.stride) return;
      record.op[last] = this.stride === 1 ? op : this.opArea / (now - record.time[last]);
    }
    this.skipped = 0;
    this.opArea = 0;
    record.time.push(now);
    record.op.push(op);
    record.pv.push(pv);
    if (pvInner !== undefined) {
      record.pvInner ??= [];
      record.pvInner.push(pvInner);
    }
    if (record.time.length > MAX_SAMPLES) this.thin();
  }

  private thin(): void {
    const { time, op, pv, pvInner } = this.record;
    const even = (values: number[]): number[] => values.filter((_value, index) => index % 2 === 0);
    const meanOp = op.map((value, k) =>
      k + 2 < time.length
        ? value + ((op[k + 1] - value) * (time[k + 2] - time[k + 1])) / (time[k + 2] - time[k])
        : value,
    );
    this.record = { time: even(time), op: even(meanOp), pv: even(pv), ...(pvInner && { pvInner: even(pvInner) }) };
    this.stride *= 2;
  }
}
