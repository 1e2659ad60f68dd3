/** An input's future: straight lines between knots in order of time. Two knots at one time are a step. */
export type Schedule = [time: number, value: number][];

export function held(value: number): Schedule {
  return [[0, value]];
}

export function scheduledAt(schedule: Schedule, time: number): number {
  const next = schedule.findIndex(([at]) => at > time);
  if (next <= 0) return schedule[next === 0 ? 0 : schedule.length - 1][1];
  const [[from, first], [until, last]] = [schedule[next - 1], schedule[next]];
  return first + ((last - first) * (time - from)) / (until - from);
}

export function endOf(schedule: Schedule): Schedule[number] {
  return schedule[schedule.length - 1];
}

/** Levels, counted from `origin`, that are reached by steps or by ramps one sample long. */
export function fromLevels(origin: number, levels: readonly number[], sampleTime: number, isRamped: boolean): Schedule {
  const schedule = held(origin);
  for (const [l, level] of levels.entries()) {
    if (!isRamped && l > 0) schedule.push([l * sampleTime, origin + levels[l - 1]]);
    schedule.push([(l + Number(isRamped)) * sampleTime, origin + level]);
  }
  return schedule;
}

/** `old` from `now` until `start`, and then `next`. The result counts its time from `now`. */
export function spliced(old: Schedule, now: number, start: number, next: Schedule): Schedule {
  const between = old.filter(([time]) => time > now && time < start);
  return [
    [0, scheduledAt(old, now)],
    ...between.map(([time, value]): Schedule[number] => [time - now, value]),
    ...next.map(([time, value]): Schedule[number] => [time + start - now, value]),
  ];
}
