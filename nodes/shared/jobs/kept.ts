const MAX_KEPT = 32;

/** What a worker has built for earlier jobs, such as a factored problem. The one unused for longest makes room. */
export class Kept<Value> {
  private readonly values = new Map<string, Value>();

  /** `key` must change whenever what `build` gives would. Any worker may get a job, so each must be able to build. */
  get(key: string, build: () => Value): Value {
    const { values } = this;
    const value = values.get(key) ?? build();
    values.delete(key);
    values.set(key, value);
    const [oldest] = values.keys();
    if (values.size > MAX_KEPT) values.delete(oldest);
    return value;
  }
}
