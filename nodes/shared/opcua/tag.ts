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
