/** The sum of products over the length of `left`. */
export function dot(left: readonly number[], right: readonly number[]): number {
  let sum = 0;
  for (let i = 0; i < left.length; i++) sum += left[i] * right[i];
  return sum;
}

/** What is left of `vector` outside the span of an orthonormal basis. One pass would leave too much rounding error. */
export function outsideSpan(vector: readonly number[], basis: readonly (readonly number[])[]): number[] {
  const rest = [...vector];
  for (const known of [...basis, ...basis]) {
    const share = dot(known, rest);
    for (let i = 0; i < rest.length; i++) rest[i] -= share * known[i];
  }
  return rest;
}
