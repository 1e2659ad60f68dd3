export interface WorkerSetup {
  isLowPriority?: boolean;
}

export interface JobRequest {
  module: string;
  name: string;
  input: unknown;
}

export type JobReply =
  | { kind: "progress"; fraction: number }
  | { kind: "result"; value: unknown }
  | { kind: "error"; message: string; refusal?: { code: string; field?: string; position?: number } };

/** A function that a worker can run. Its input and result must survive structured cloning. */
export type Job<Input, Result> = (input: Input, progress: (fraction: number) => void) => Result | Promise<Result>;
