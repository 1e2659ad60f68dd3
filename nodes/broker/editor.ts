import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { request } from "../shared/editor/request.ts";
import { type Plain, toError } from "../shared/plain.ts";

declare const RED: { nodes: { node(id: unknown): Plain | undefined } };

const TLS_PROPERTIES = "certType cert key ca p12 servername verifyservercert alpnprotocol credentials".split(" ");

/** The chosen `tls-config` node, if the runtime does not have it as it is now. */
function tlsDraft(id: unknown): Plain | undefined {
  const node = RED.nodes.node(id);
  return node?.changed ? Object.fromEntries(TLS_PROPERTIES.map((name) => [name, node[name]])) : undefined;
}

function question(dialog: Dialog): Plain {
  const settings = dialog.values();
  const [user, password] = ["user", "password"].map((name) => dialog.input(name).val());
  return { id: dialog.node.id, settings, user, password, tlsDraft: tlsDraft(settings.tls) };
}

export const extension: DialogExtension = {
  prepare(dialog) {
    const result = $('<div role="status">').css("margin-top", "4px");
    let latest = 0;
    const show = (text: string, isWarning = false): void =>
      void result.text(text).toggleClass("loopwright-warning", isWarning);

    const test = (): void => {
      const own = ++latest;
      show("Connecting…");
      request<{ message: string }>("broker", "test", question(dialog)).then(
        ({ message }) => own === latest && show(message),
        (error: unknown) => own === latest && show(toError(error).message, true),
      );
    };
    // An answer holds only for the settings that it was asked with.
    dialog.root.on("input change", () => {
      latest += 1;
      show("");
    });
    const button = $('<button type="button" class="red-ui-button">').text("Test the connection").on("click", test);
    $('<div class="loopwright-note">').css("margin-top", "6px").append(button, result).appendTo(dialog.row("password"));
  },
};
