/**
 * Where each output goes after an edit, in the form that Node-RED moves wires by: from the old port's number to the new
 * one's, or to -1 where it is gone. A new port has a key that is no number. Undefined stands for one common output.
 */
export function outputMap(before: string[] | undefined, after: string[] | undefined): Record<string, number> {
  // Wires follow names. Where there are none to follow, the first output stays the first.
  const keepsFirst = !(before && after) || (before.length === 1 && after.length === 1);
  const places = (before ?? [""]).map((name, port) => (keepsFirst ? (port ? -1 : 0) : after.indexOf(name)));
  const added = (after ?? [""]).flatMap((_, port) => (places.includes(port) ? [] : [[`new${port}`, port]]));
  return Object.fromEntries([...places.entries(), ...added]);
}
