import type { SampledPreview } from "../shared/preview/moves.ts";
import type { PreviewQuestion } from "../shared/preview/preview.ts";
import { amount } from "../shared/preview/words.ts";
import { chartsOf } from "./rehearsal/charts.ts";
import { notesOn } from "./rehearsal/notes.ts";
import { planFor } from "./rehearsal/plan.ts";
import { record } from "./rehearsal/recording.ts";
import { periodOf, sampleOf } from "./rehearsal/sample.ts";

export { advise } from "./advice/job.ts";

export async function preview(question: PreviewQuestion): Promise<SampledPreview> {
  const { trajectory, pid } = question.options;
  const sample = sampleOf(question);
  sample.plan = planFor(sample, trajectory);
  const period = periodOf(question, sample);
  const recording = await record(sample, period, pid);
  const notes = notesOn(sample, recording);
  if (trajectory && !sample.plan) notes.push({ text: "This is a move to one target, without the trajectory node." });
  if (recording.period !== period)
    notes.push({ text: `So long a move is drawn with scans every ${amount(recording.period, "s")}.` });
  const { start, target } = sample;
  return { charts: chartsOf(sample, recording), notes, sample: { start, target, period: [period] } };
}
