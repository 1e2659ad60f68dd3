import { asking, line } from "../shared/editor/asking.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import type { Plain } from "../shared/plain.ts";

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
    const report = ({ message }: { message: string }): JQuery[] => [line(message).addClass("loopwright-success")];
    asking(dialog, "Test the connection", ["broker", "test"], () => question(dialog), report)
      .css("margin-top", "6px")
      .appendTo(dialog.row("password"));
  },
};
