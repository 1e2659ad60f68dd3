import { designBlend } from "../../lib/control/lq/blend/design.ts";
import { type LinearPlant, linearPlantOf } from "../../lib/control/lq/plant.ts";
import { samplePlant } from "../../lib/control/lq/sampling.ts";
import { channelNames } from "../../lib/model/channels.ts";
import type { EquationsModel } from "../../lib/model/dynamics.ts";
import type { PlantModel, StateSpaceModel } from "../../lib/model/plant-model.ts";
import { channelsOf } from "../../lib/model/views.ts";
import { dot } from "../../lib/numerics/dot.ts";
import { previewedModel } from "../model/previewed.ts";
import { previewLoop } from "../shared/preview/closed-loop.ts";
import { actuatorNotes } from "../shared/preview/cut-margins.ts";
import type { ClosedLoop, SteppedProcess } from "../shared/preview/loop-run.ts";
import { planTrial } from "../shared/preview/plan-trial.ts";
import type { PreviewQuestion } from "../shared/preview/preview.ts";
import { asOnDeploy } from "../shared/preview/refusals.ts";
import { MISMATCHES, type Trial } from "../shared/preview/trial.ts";
import { isBlank } from "../shared/settings/fields.ts";
import { declaration, type LqPreview, type LqSettings } from "./declaration.ts";
import { blendNote, review } from "./review.ts";
import { buildLaw, frameOf, plantsOf, problemsOf, settingsFor, stateSignalsOf } from "./setup.ts";

const MAX_SCANS = 20_000;
/** The automatic load, as a share of the acceptable swing. */
const LOAD_SHARE = 0.2;

/** The plant with its states as further outputs, where the law reads them. */
function withStates(plant: LinearPlant): LinearPlant {
  const identity = plant.a.map((row, i) => row.map((_, j) => Number(i === j)));
  return { ...plant, c: [...plant.c, ...identity], outputRest: [...plant.outputRest, ...plant.stateRest] };
}

/** Difference equations become their nearest differential ones, which serve only to name and size the trial. */
function asModel(plant: LinearPlant, source: PlantModel | EquationsModel): StateSpaceModel {
  const { a, b, c, sources, delays, step } = plant;
  const units = source.kind === "equations" ? undefined : channelsOf(source);
  const rates = step !== null && {
    a: a.map((row, i) => row.map((entry, j) => (entry - Number(i === j)) / step)),
    b: b.map((row) => row.map((entry) => entry / step)),
  };
  return {
    kind: "state-space",
    system: { a, b, c, d: c.map(() => delays.map(() => 0)), sources, delays, ...rates },
    start: null,
    inputs: plant.inputRest.map((rest, j) => ({ rest, unit: units?.inputs[j].unit ?? "" })),
    outputs: plant.outputRest.map((rest, i) => ({ rest, unit: units?.outputs[i]?.unit ?? "" })),
  };
}

function steppedPlant(plant: LinearPlant, { period, mismatch }: Pick<Trial, "period" | "mismatch">): SteppedProcess {
  const { gain, delay } = MISMATCHES[mismatch];
  const unit = plant.step ?? period;
  const { a, b, c } = samplePlant(
    { ...plant, delays: plant.delays.map((each) => unit * Math.round((each * delay) / unit)) },
    period,
  );
  let x = a.map(() => 0);
  return {
    output: (index) => dot(c[index], x),
    step(moves) {
      x = a.map((row, i) => dot(row, x) + gain * dot(b[i], moves));
    },
  };
}

export function preview(question: PreviewQuestion): LqPreview {
  const source = previewedModel(question, (model) => model);
  const { plant, settings, problems, blend } = asOnDeploy(declaration.fields, () => {
    const plant = linearPlantOf(source);
    const settings = settingsFor(question.values, plant);
    const plants = plantsOf(settings, plant, (field) => previewedModel(question, (model) => model, field));
    const problems = problemsOf(settings, plants);
    return { plant, settings, problems, blend: designBlend(problems) };
  });
  const main = problems.findIndex(({ problem }) => problem.plant === plant);
  const [{ at, problem }, design] = [problems[main], blend.locals[main]];
  const isBlended = problems.length > 1;
  // The plant stays the main model, so the blend stays where that holds.
  const held: LqSettings = isBlended ? { ...settings, scheduleOn: "signal" } : settings;
  const surroundings = { design: () => blend, transferTime: () => settings.transferTime };
  const states = stateSignalsOf(settings, plant);
  const seen = states.length > 0 ? withStates(plant) : plant;
  const count = plant.outputRest.length;
  const loop: ClosedLoop = {
    model: asModel(seen, source),
    frame: frameOf(held, plant),
    extras: isBlended ? [at] : [],
    period: design.period,
    names: { pv: [...channelNames("pv", count), ...states] },
    maxScans: MAX_SCANS,
    law: () => buildLaw(held, plant, problems, surroundings),
    process: plant.step === null ? undefined : (trial) => steppedPlant(seen, trial),
  };

  // The sizes that the design was made for say more than the output limits do.
  const { options } = question;
  const trial = planTrial(loop, options);
  const { goal, acceptableError } = settings.measurements[trial.stepOn];
  if (goal === "rest") trial.step = 0;
  else if (isBlank(options.step)) trial.step = Math.sign(trial.step) * acceptableError;
  const { acceptableSwing } = settings.actuators[trial.loadOn];
  if (isBlank(options.load)) trial.load = Math.sign(trial.load) * LOAD_SHARE * acceptableSwing;

  // Margins are measured from rest, which other models' working points would upset.
  const { inputRest, outputRest, stateRest } = plant;
  const centred = problemsOf(
    settings,
    problems.map(({ at, problem }) => ({ at, model: { ...problem.plant, inputRest, outputRest, stateRest } })),
  );
  const margins = actuatorNotes({ ...loop, law: () => buildLaw(held, plant, centred, surroundings) }, trial);
  const { charts, notes } = previewLoop(loop, trial);
  const found = review(problem, design);
  const remarks = [
    { text: found.warning, isWarning: true },
    { text: found.summary },
    { text: isBlended ? blendNote(blend.isProved) : "" },
    { text: source.kind === "equations" ? "The plant here is the equations made linear at their working point." : "" },
    { text: states.length > 0 ? "The states are taken to be exact. An observer leaves less margin." : "" },
  ];
  return {
    charts: charts.toSpliced(count, states.length),
    notes: [...notes, ...margins, ...remarks.filter(({ text }) => text !== "")],
    trial,
    review: found,
  };
}
