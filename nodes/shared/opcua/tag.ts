// A tag is named by one string: its node id, or "element 3 of" and its node id. An identifier may end in anything,
// brackets included, so the element comes first.

const ELEMENT = /^element (\d+) of /;

export function tagName({ nodeId, index }: { nodeId: string; index: number | null }): string {
  return index === null ? nodeId : `element ${index} of ${nodeId}`;
}

export function splitTag(tag: string): { nodeId: string; index?: number } {
  const match = ELEMENT.exec(tag);
  return match ? { nodeId: tag.slice(match[0].length), index: Number(match[1]) } : { nodeId: tag };
}

/** What all spellings of one tag have in common. */
export function likenessOf(tag: string): string {
  return tag.replace(/nsu?=[^;]*;(?:(i=)0+(?=\d))?/, "$1").toLowerCase();
}

/** For each tag that may be another in a different spelling, the whole group. Only the server can tell for sure. */
export function lookalikesIn(tags: readonly string[]): Map<string, string[]> {
  const groups = new Map<string, string[]>();
  const lookalikes = new Map<string, string[]>();
  for (const tag of tags) {
    const key = likenessOf(tag);
    const group = groups.get(key) ?? [];
    groups.set(key, group);
    if (group.push(tag) > 1) lookalikes.set(group[0], group).set(tag, group);
  }
  return lookalikes;
}
