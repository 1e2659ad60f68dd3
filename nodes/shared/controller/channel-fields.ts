import type { Fields, Presentation, ValuesOf } from "../settings/fields.ts";

type Suffixed<T, Suffix extends string> = { [Name in keyof T & string as `${Name}${Suffix}`]: T[Name] };

/** One channel's copy of some shared settings: their names end in `suffix`, and `present` says where each is shown. */
export function channelFields<F extends Fields, Suffix extends string>(
  fields: F,
  suffix: Suffix,
  present: (field: Presentation) => Partial<Presentation>,
): Suffixed<F, Suffix> {
  const entries = Object.entries(fields).map(([name, field]) => [name + suffix, { ...field, ...present(field) }]);
  return Object.fromEntries(entries) as Suffixed<F, Suffix>;
}

/** That channel's values, under the names that `fields` has for them. */
export function channelValues<F extends Fields, Suffix extends string>(
  fields: F,
  suffix: Suffix,
  settings: NoInfer<Suffixed<ValuesOf<F>, Suffix>>,
): ValuesOf<F> {
  const values = settings as Record<string, unknown>;
  return Object.fromEntries(Object.keys(fields).map((name) => [name, values[name + suffix]])) as ValuesOf<F>;
}
