import { channelNames } from "../../lib/model/channels.ts";
import { readBack } from "../../lib/model/describe.ts";
import type { EquationsModel } from "../../lib/model/dynamics.ts";
import { equationStep } from "../../lib/model/equation-step.ts";
import { readBackEquations } from "../../lib/model/equations.ts";
import { linearStep } from "../../lib/model/linear-step.ts";
import { polesOf } from "../../lib/model/minimal.ts";
import type { PlantModel } from "../../lib/model/plant-model.ts";
import type { StepResponse } from "../../lib/model/step-shape.ts";
import { channelsOf, isGrowing } from "../../lib/model/views.ts";
import { largestMagnitude } from "../../lib/numerics/statistics.ts";
import { Refusal, refuseValue } from "../../lib/refusal.ts";
import type { Plain } from "../shared/plain.ts";
import type { Chart, Line, Note, PreviewQuestion } from "../shared/preview/preview.ts";
import { thinned } from "../shared/preview/thin.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { isBlank, parseNumber } from "../shared/settings/fields.ts";
import type { ModelPreview } from "./answers.ts";
import { buildModelOrEquations } from "./build.ts";
import { declaration } from "./declaration.ts";
import { amount, stepNotes, titled } from "./step-words.ts";

function chosenInput(names: readonly string[], { input }: Plain): number {
  return Math.max(0, names.indexOf(String(input)));
}

function stepSize({ size }: Plain, usual: number): number {
  if (isBlank(size)) return usual;
  return parseNumber(size, "Step") || refuseValue("Step", 0, "be above or below 0");
}

function chartOf(title: string, { time, outcome }: StepResponse, xUnit: string, lines: Line[]): Chart {
  const marks = "settlingTime" in outcome ? [{ at: outcome.settlingTime, label: "settled" }] : [];
  return thinned({ title, x: time, xUnit, lines, marks });
}

function previewLinear(model: PlantModel, options: Plain): ModelPreview {
  const channels = channelsOf(model);
  const inputs = channelNames("op", channels.inputs.length);
  const input = chosenInput(inputs, options);
  const op = { ...channels.inputs[input], name: inputs[input] };
  const size = stepSize(options, 1);
  const charts: Chart[] = [];
  const notes: Note[] = [];
  let runsAway = false;
  for (const [output, name] of channelNames("pv", channels.outputs.length).entries()) {
    const pv = { ...channels.outputs[output], name };
    const response = linearStep(model, input, output);
    const { outcome } = response;
    notes.push(...stepNotes(response, op, pv, "s"));
    runsAway ||= outcome.kind === "runs-away";
    if (outcome.kind === "unmoved") continue;
    const lines: Line[] = [{ label: name, values: response.values.map((value) => pv.rest + size * value) }];
    if (outcome.kind === "settles") {
      lines.push({ label: "ends at", values: pv.rest + size * outcome.gain, role: "setpoint" });
    }
    const step = `${op.name} steps from ${amount(op.rest, "", 6)} to ${amount(op.rest + size, op.unit, 6)}`;
    charts.push(chartOf(`${titled(pv)} after ${step}`, response, "s", lines));
  }
  const { formula, description } = readBack(model);
  if (model.kind !== "state-space") return { charts, notes, inputs, reading: { formula, description: "" } };
  if (!runsAway && polesOf(model.system.a).some(isGrowing)) {
    notes.push({ text: "It is unstable in a state that this step does not show.", isWarning: true });
  }
  return { charts, notes, inputs, reading: { formula, description } };
}

function previewEquations(model: EquationsModel, options: Plain): ModelPreview {
  const inputs = model.inputs.map(({ name }) => name);
  const input = chosenInput(inputs, options);
  const op = model.inputs.at(input);
  const size = stepSize(options, Math.abs(op?.value ?? 0) / 10 || 1);
  const timeUnit = model.isDiscrete && model.period === null ? "steps" : "s";
  const { responses, isUnstableAtStart, failsAt } = equationStep(model, input, size);
  const charts: Chart[] = [];
  const notes: Note[] = [];
  let drifts = false;
  for (const [output, response] of responses.entries()) {
    const { name } = model.outputs[output];
    const { alone, values, outcome } = response;
    if (!op) {
      charts.push(chartOf(`${name} from its starting value`, response, timeUnit, [{ label: name, values: alone }]));
      continue;
    }
    notes.push(...stepNotes(response, { name: op.name, unit: "" }, { name, unit: "" }, timeUnit, size));
    drifts ||=
      largestMagnitude(alone.map((value) => value - alone[0])) > 0.01 * Math.abs(size) * largestMagnitude(values);
    if (outcome.kind === "unmoved") continue;
    const step = `${op.name} steps from ${amount(op.value, "", 6)} to ${amount(op.value + size, "", 6)}`;
    charts.push(
      chartOf(`${name} after ${step}`, response, timeUnit, [
        { label: name, values: values.map((value, k) => alone[k] + size * value) },
        { label: "with no step", values: alone, role: "comparison" },
      ]),
    );
  }
  if (!op) notes.push({ text: "There is no input to step, so this shows the model left alone." });
  if (drifts) notes.push({ text: "The starting values are not at rest. The figures are for what the step adds." });
  if (isUnstableAtStart && responses.every(({ outcome }) => outcome.kind !== "runs-away")) {
    notes.push({ text: "It is unstable at its starting values: a small upset grows.", isWarning: true });
  }
  if (failsAt !== undefined) {
    const causes = "Look for a runaway, a division by 0 or the root of a negative number.";
    notes.push({
      text: `The equations give no number after ${amount(failsAt, timeUnit, 3)}. ${causes}`,
      isWarning: true,
    });
  }
  return { charts, notes, inputs, reading: readBackEquations(model) };
}

export function preview({ values, options }: PreviewQuestion): ModelPreview {
  try {
    const model = buildModelOrEquations(readSettings(declaration, values));
    return model.kind === "equations" ? previewEquations(model, options) : previewLinear(model, options);
  } catch (error) {
    if (!(error instanceof Refusal && (error.field === "expression" || error.field === "equations"))) throw error;
    const mistake = { field: error.field, text: String(values[error.field]), message: error.message };
    return { charts: [], notes: [{ text: "Correct the marked settings to see a preview." }], inputs: [], mistake };
  }
}
