import type { Choice, FittedModel } from "../../lib/tuning/experiments/advise.ts";
import { declaration as modelDeclaration } from "../model/declaration.ts";
import { button } from "../shared/editor/button.ts";
import { editNode, showEdit } from "../shared/editor/edit-node.ts";
import type { Dialog, DialogExtension, EditorNode } from "../shared/editor/extension.ts";
import { request } from "../shared/editor/request.ts";
import { type Plain, toError } from "../shared/plain.ts";
import { HOW_TO_START } from "./declaration.ts";
import type { TunerReport } from "./result.ts";
import { settingsFor } from "./settings-for.ts";

declare const RED: {
  nodes: {
    id(): string;
    add(node: Plain): void;
    node(id: string): EditorNode | undefined;
    getType(type: string): Plain;
    eachConfig(visit: (node: EditorNode) => void): void;
    updateConfigNodeUsers(node: Plain): void;
    dirty(isDirty?: boolean): boolean;
  };
  history: { push(event: Plain): void };
};

const MODEL_TYPE = "loopwright-model";
const REFRESH_MS = 1000;
/** How each figure joins the sentence, with # for its value. */
const SPELLED: Record<string, string> = {
  kp: "; gain #",
  kpPercent: ", or # % per % of span",
  bandPercent: ", or a band of # %",
  ti: "; integral time # s",
  tiMinutes: ", or # min",
  repeatsPerMinute: ", or # repeats per min",
  td: "; derivative time # s",
  tdMinutes: ", or # min",
  ki: "; integral gain # per s",
  kiPerMinute: ", or # per min",
  kiPercent: ", or # per s on per cent of span",
  kd: "; derivative gain # s",
  kdMinutes: ", or # min",
  kdPercent: ", or # s on per cent of span",
  tf: "; derivative filter # s",
};

const line = (text: string): JQuery => $("<p>").css("margin", "4px 0").text(text);

/** A button that says beside itself what it did. */
function action(label: string, act: () => string): JQuery {
  const outcome = $('<span role="status">').css("margin-left", "6px");
  const pressed = button(label, () => {
    try {
      outcome.text(act());
    } catch (error) {
      outcome.text(toError(error).message);
    }
  });
  return $("<span>").append(pressed.addClass("red-ui-button-small"), outcome);
}

/** Gives a pid node that has no model this one, for its preview. */
function offerModel(controllerId: string | null, model: string): string {
  const controller = RED.nodes.node(controllerId ?? "");
  if (controller?.type !== "loopwright-pid" || RED.nodes.node(String(controller.model))) return "";
  editNode(controller, { model });
  RED.nodes.updateConfigNodeUsers(controller);
  return " The controller's dialog now previews with it.";
}

function takeModel(
  { name, expression, opRest, pvRest }: FittedModel,
  targetId: string,
  controllerId: string | null,
): string {
  const values = { kind: "expression", expression, opRest, pvRest };
  const target = RED.nodes.node(targetId);
  if (target) {
    editNode(target, values);
    return `Replaced. Deploy to use it.${offerModel(controllerId, targetId)}`;
  }
  const defaults = Object.entries(modelDeclaration.fields).map(([key, field]) => [key, field.default]);
  const definition = RED.nodes.getType(MODEL_TYPE);
  const id = RED.nodes.id();
  const node = { ...Object.fromEntries(defaults), ...values, id, type: MODEL_TYPE, name: `Fitted ${name}`, users: [] };
  Object.assign(node, { _def: definition, _: definition._, label: definition.label, changed: true });
  RED.history.push({ t: "add", nodes: [id], dirty: RED.nodes.dirty() });
  RED.nodes.add(node);
  showEdit(node);
  return `Added as "${node.name}".${offerModel(controllerId, id)}`;
}

function showModel(model: FittedModel, hasSibling: boolean, controllerId: string | null): JQuery[] {
  const target = $('<select aria-label="Model node">').css({
    width: "45%",
    height: "26px",
    padding: 0,
    marginRight: "6px",
  });
  target.append($('<option value="">').text("A new model node"));
  RED.nodes.eachConfig(({ id, type, name }) => {
    if (type === MODEL_TYPE)
      target.append(
        $("<option>")
          .val(id)
          .text(`Replace ${typeof name === "string" && name ? name : id}`),
      );
  });
  return [
    line(`${hasSibling ? `The ${model.name}: ` : ""}${model.description} ${model.trust}`),
    line("").append(
      target,
      action("Take the model", () => takeModel(model, String(target.val()), hasSibling ? null : controllerId)),
    ),
  ];
}

function showChoice(choice: Choice, controllerId: string | null, doubts: string[]): JQuery {
  const shown = line("").append(
    $("<b>").text(choice.summary),
    $("<span>").text(` ${[choice.words, ...doubts].join(" ")} `),
  );
  const controller = controllerId === null ? undefined : RED.nodes.node(controllerId);
  if (!controller) return shown;
  const use = (): string => {
    editNode(controller, settingsFor(choice, controller.type.replace("loopwright-", ""), controller));
    return "Done. Deploy to use them.";
  };
  return shown.append(action("Put in the controller's dialog", use));
}

function fold(title: string, content: JQuery[]): JQuery[] {
  return content.length === 0 ? [] : [$("<details>").append($("<summary>").text(title), ...content)];
}

function describe({ result, activity, controllerId }: TunerReport): JQuery[] {
  if (activity) return [line(`Running: ${activity}.`)];
  if (!result) return [line(`No result yet. To run a test, ${HOW_TO_START}.`)];
  const when = line(`Result of ${new Date(result.at).toLocaleString()}`).css("font-weight", "bold");
  if (!result.ok) return [when, line(`${result.message}.`)];
  const recommended = showChoice(result.recommended, controllerId, []);
  const others = result.alternatives.map((choice) => showChoice(choice, controllerId, choice.warnings));
  const spelled = result.recommended.plc.flatMap(({ loop, ...spellings }) =>
    Object.entries(spellings).map(([form, values]) => {
      const figures = Object.entries(values).flatMap(([name, value]) =>
        value ? SPELLED[name].replace("#", String(value)) : [],
      );
      return line(`${loop ? `${loop}, ` : ""}${form}: ${figures.join("").slice(2)}`);
    }),
  );
  return [
    when,
    ...result.models.flatMap((model) => showModel(model, result.models.length > 1, controllerId)),
    recommended,
    ...result.warnings.map(line),
    ...fold("Other rules", others),
    ...fold("As a PLC spells it", spelled),
  ];
}

function prepare(dialog: Dialog): void {
  const panel = $('<div class="loopwright-note" data-part="result">').css({ margin: "0 0 12px", display: "block" });
  panel.insertAfter(dialog.row("ms"));
  const refresh = async (): Promise<void> => {
    try {
      const report = await request<TunerReport>("tuner", "result", { id: dialog.node.id });
      panel.empty().append(...describe(report));
      if (report.activity && panel[0].isConnected) setTimeout(() => void refresh(), REFRESH_MS);
    } catch (error) {
      panel.text(toError(error).message);
    }
  };
  void refresh();
}

export const extension: DialogExtension = { prepare };
