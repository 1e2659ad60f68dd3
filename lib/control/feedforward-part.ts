/** One node's share of `ff`, in output units. */
export interface FeedforwardPart {
  /** Changes whenever the node counts from zero again, so that the controller absorbs the difference. */
  run: string;
  value: number;
  /** Where the part comes to rest. It equals `value` unless a move is in progress. */
  final: number;
  /** The value farthest beyond `final` that the move in progress reaches; `final` at rest. */
  peak: number;
}

/** Parts by the id of the node that made them. */
export type FeedforwardParts = Record<string, FeedforwardPart>;
