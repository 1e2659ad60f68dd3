import { channelNames } from "../../lib/model/channels.ts";
import { refuseValue } from "../../lib/refusal.ts";
import { exactRangeOf, peakOf } from "../../lib/trajectory/crossings.ts";
import { durationOf, type Profile, stateAt } from "../../lib/trajectory/profile.ts";
import { type SampledPreview, typedValues } from "../shared/preview/moves.ts";
import type { Chart, Line, PreviewQuestion } from "../shared/preview/preview.ts";
import { timeChart } from "../shared/preview/time-chart.ts";
import { amount, timeText } from "../shared/preview/words.ts";
import { readSettings } from "../shared/settings/declaration.ts";
import { declaration, type Settings } from "./declaration.ts";
import { routeRules } from "./programme-fields.ts";
import { isProgramme, samplePlan, usualStart } from "./sample-plan.ts";

const EVEN_SAMPLES = 400;
const MAX_PIECE_SAMPLES = 3000;
const MARGIN = 0.05;
const REACHED = 0.999;
const LIMIT_NAMES = ["Speed", "Acceleration", "Jerk"];

/** For each axis, on speed, acceleration and jerk. Empty for a method with none. */
function limitsOf(settings: Settings): readonly (readonly number[])[] {
  const { method, speedMax, accelerationMax, jerkMax } = settings;
  if (method === "waypoints") return routeRules(settings).limits;
  return method === "jerk-limited" ? [[speedMax, accelerationMax, jerkMax]] : [];
}

/** Long enough to cruise, so that every limit shows. */
function usualDistance({ method, speedMax, accelerationMax, jerkMax }: Settings): number {
  if (method !== "jerk-limited") return 10;
  return Number((3 * speedMax * (speedMax / accelerationMax + accelerationMax / jerkMax)).toPrecision(1));
}

/** Even times, and some in every piece, since a corner may last seconds in a recipe of hours. */
function sampleTimes(axes: Profile[], duration: number): number[] {
  const step = ((1 + 2 * MARGIN) * duration) / EVEN_SAMPLES;
  const times = Array.from({ length: EVEN_SAMPLES + 1 }, (_, i) => i * step - MARGIN * duration);
  const parts = Math.min(8, Math.floor(MAX_PIECE_SAMPLES / axes.flatMap(({ pieces }) => pieces).length));
  for (const { pieces } of axes) {
    let start = 0;
    for (const piece of pieces) {
      for (let i = 0; i < parts; i++) times.push(start + (piece.duration * i) / parts);
      start += piece.duration;
    }
  }
  const sorted = [...times, -1e-6 * duration, duration].sort((a, b) => a - b);
  return sorted.filter((time, i) => i === 0 || time - sorted[i - 1] > 1e-12 * duration);
}

function limitLines(limits: number[], curves: Line[]): Line[] {
  const values = curves.flatMap((curve) => curve.values) as number[];
  const sides = [1, -1].filter((side) => values.some((value) => side * value > 1e-6 * Math.min(...limits)));
  const distinct = [...new Set(limits)];
  return distinct.flatMap((limit) => {
    const axes = limits.flatMap((own, i) => (own === limit ? [i + 1] : []));
    const whose = distinct.length > 1 ? ` ${axes.join(", ")}` : "";
    return sides.map(
      (side): Line => ({ label: `${side > 0 ? "highest" : "lowest"}${whose}`, values: side * limit, role: "limit" }),
    );
  });
}

function chartsOf(settings: Settings, axes: Profile[], duration: number): Chart[] {
  const times = sampleTimes(axes, duration);
  const motions = axes.map((axis) => times.map((time) => stateAt(axis, time, 2)));
  const curves = (name: string, order: number, scale = 1): Line[] =>
    channelNames(name, axes.length).map((label, i) => ({
      label,
      values: motions[i].map((motion) => scale * motion[order]),
    }));
  const limited = (title: string, lines: Line[], order: number): Chart => {
    const limits = limitsOf(settings).map((own) => own[order - 1]);
    return timeChart(title, times, [...lines, ...limitLines(limits, lines)]);
  };
  const [first] = axes;
  const step: Line[] = isProgramme(settings.method)
    ? []
    : [{ label: "plain step", role: "comparison", values: times.map((t) => (t < 0 ? motions[0][0][0] : first.final)) }];
  const [speedUnit, speedScale] = settings.method === "recipe" ? ["min", 60] : ["s", 1];
  return [
    timeChart("Setpoint", times, [...curves("sp", 0), ...step], [{ at: duration, label: "done" }]),
    limited(`Speed (per ${speedUnit})`, curves("speed", 1, speedScale), 1),
    limited("Acceleration (per s²)", curves("acceleration", 2), 2),
  ];
}

function peaksOf({ method }: Settings, axis: Profile): string {
  const speed = method === "recipe" ? amount(60 * peakOf(axis, 1), "per min") : amount(peakOf(axis, 1), "per s");
  const peaks = `speed ${speed}, acceleration ${amount(peakOf(axis, 2), "per s²")}`;
  if (method !== "waypoints") return peaks;
  const { min, max } = exactRangeOf(axis);
  const ends = [min, max].map((end) => amount(Math.abs(end) < 1e-9 * (max - min) ? 0 : end, "", 4));
  return `${peaks}, range ${ends.join(" to ")}`;
}

function whatLimits(settings: Settings, axes: Profile[]): string {
  const { method, holdBack } = settings;
  if (method === "no-overshoot") return "Arrive within sets the pace, so a larger move is faster, with no limit.";
  if (method === "recipe")
    return `The ramps and soaks set the time${holdBack === null ? "" : ", and holding back adds to it"}.`;
  const reached = limitsOf(settings).flatMap((limits, i) => {
    const names = LIMIT_NAMES.filter((_, k) => peakOf(axes[i], k + 1) >= REACHED * limits[k]).join(", ");
    return names ? [axes.length > 1 ? `${names} of axis ${i + 1}` : names] : [];
  });
  if (reached.length === 0) return "No limit is reached.";
  return `Limited by: ${reached.join("; ")}.`;
}

export function preview({ values, options }: PreviewQuestion): SampledPreview {
  const settings = readSettings(declaration, values);
  const { method } = settings;
  const usual = usualStart(settings);
  const saying = (text: string): SampledPreview => ({ charts: [], notes: [{ text }], sample: { start: usual } });
  if (usual.length === 0) return saying(`Add ${method === "recipe" ? "steps" : method}, or send them in msg.command.`);
  const start = typedValues(options.start, "start", usual.length) ?? usual;
  const [target] = (!isProgramme(method) && typedValues(options.target, "target", 1)) || [
    Number((start[0] + usualDistance(settings)).toPrecision(12)),
  ];
  if (!isProgramme(method) && target === start[0]) refuseValue("the target", target, "differ from the start");
  const axes = samplePlan(settings, start, target);
  const duration = Math.max(...axes.map(durationOf));
  if (duration === 0) return saying("It starts where it ends. Type another start to see a move.");
  const way = `From ${start.join("; ")}${isProgramme(method) ? "" : ` to ${target}`}`;
  const lacksRamp = method === "recipe" && start[0] === settings.recipe[0].to;
  const texts = [
    `${way} it takes ${timeText(duration)}.${lacksRamp ? " Type another start to see the first ramp." : ""}`,
    whatLimits(settings, axes),
    axes.map((axis, i) => `${axes.length > 1 ? `Axis ${i + 1}: peak` : "Peak"} ${peaksOf(settings, axis)}.`).join("\n"),
  ];
  return {
    charts: chartsOf(settings, axes, duration),
    notes: texts.map((text) => ({ text })),
    sample: { start, target: [target] },
  };
}
