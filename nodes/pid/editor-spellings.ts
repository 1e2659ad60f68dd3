import {
  fromSpelling,
  gainScale,
  SPELLINGS,
  type SpelledSetting,
  type Spelling,
  toSpelling,
} from "../../lib/control/pid-spellings.ts";
import { shortNumber, toNumber } from "../../lib/numerics/number-text.ts";
import { Refusal } from "../../lib/refusal.ts";
import type { Dialog } from "../shared/editor/extension.ts";
import { toError } from "../shared/plain.ts";

const STORED_DIGITS = 10;
const SHOWN_DIGITS = 6;

export function spellingOf(dialog: Dialog): Spelling {
  const values = dialog.values();
  const spans = ["pvMin", "pvMax", "opMin", "opMax"].map((name) => [name, toNumber(values[name]) ?? undefined]);
  return { ...values, ...Object.fromEntries(spans) };
}

/** Puts a list of units beside a setting. In any but the stored unit, a stand-in takes the place of its input. */
function addSpelling(dialog: Dialog, name: SpelledSetting): void {
  const stored = dialog.input(name);
  const unit = dialog.input(`${name}Unit`);
  const [storedUnit, storedWords] = Object.entries(SPELLINGS[name])[0];
  const isGain = name !== "ti" && name !== "td";
  const standIn = $('<input type="text" class="loopwright-number" autocomplete="off">')
    .attr({ id: `loopwright-spelled-${name}`, "aria-label": dialog.row(name).children("label").text() })
    .insertAfter(stored);
  const note = $('<div class="loopwright-note">').appendTo(dialog.row(name));
  unit.attr("aria-label", dialog.row(`${name}Unit`).children("label").text()).css("margin-left", 8);
  dialog.row(name).children(".loopwright-unit").replaceWith(unit);
  dialog.row(`${name}Unit`).remove();

  /** What the stand-in last stored. While that stands, the typed figure rules, and follows the spans. */
  let written: string | undefined;
  const storedText = (): string => String(stored.val()).trim();
  const store = (text: string): void => {
    written = text;
    if (text !== storedText()) dialog.set(name, text);
  };
  const read = (): void => {
    const typed = String(standIn.val()).trim();
    const figure = toNumber(typed);
    const value = figure === null ? undefined : fromSpelling(name, figure, spellingOf(dialog));
    // PLCs keep the direction apart from the gain, so a figure with no sign keeps the direction.
    const isCooling = isGain && dialog.root.find("#loopwright-direction-kp").val() === "-1";
    if (value === undefined || value === null) store(value === null ? "" : typed);
    else store(shortNumber(isCooling ? -Math.abs(value) : value, STORED_DIGITS));
  };
  const show = (): void => {
    const value = toNumber(storedText());
    if (value === null && storedText() !== "") standIn.val(storedText());
    else {
      const figure = toSpelling(name, value !== null && isGain ? Math.abs(value) : value, spellingOf(dialog));
      standIn.val(figure === null ? "" : shortNumber(figure, SHOWN_DIGITS));
    }
  };
  const refresh = (): void => {
    const isSpelled = unit.val() !== storedUnit || (isGain && dialog.input("kpUnit").val() !== "plain");
    stored.toggle(!isSpelled);
    standIn.toggle(isSpelled);
    note.text("").removeClass("loopwright-warning");
    if (!isSpelled || written !== storedText()) written = undefined;
    if (!isSpelled) return;
    try {
      if (written === undefined) show();
      else read();
      note.text(storedText() === "" ? "" : `Stored as ${name} = ${storedText()} (${storedWords}).`);
    } catch (error) {
      if (written === undefined) standIn.val("");
      // The previous figure must not stay in force unseen.
      else if (!(error instanceof Refusal && error.code === "no-range")) store("");
      note.text(`Not converted: ${toError(error).message}.`).addClass("loopwright-warning");
    }
  };
  standIn.on("input", () => {
    written = storedText();
    refresh();
  });
  let units = "";
  dialog.onChange(() => {
    const present = JSON.stringify([unit.val(), isGain && dialog.input("kpUnit").val()]);
    if (present !== units) written = undefined;
    units = present;
    refresh();
  });
}

/** Lets the gains be typed as a PLC spells them. What is stored stays in engineering units and seconds. */
export function addSpellings(dialog: Dialog): void {
  for (const name of Object.keys(SPELLINGS) as SpelledSetting[]) addSpelling(dialog, name);
}

export function spellingProblems(spelling: Spelling): Record<string, string> | undefined {
  try {
    gainScale(spelling);
    return undefined;
  } catch (error) {
    return { [(error as Refusal).field ?? "pvMax"]: "Fill this in: a band or a gain in per cent needs the range" };
  }
}
