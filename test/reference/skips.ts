/** The only cases that may be skipped: kinds that check a paper's side remark and no feature. */
export const SKIPS: { file: string; kind: string; reason: string }[] = [];
