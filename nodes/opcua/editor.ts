import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { request } from "../shared/editor/request.ts";
import { parseFingerprint } from "../shared/opcua/address.ts";
import { toError } from "../shared/plain.ts";
import type { Certificates } from "./certificates.ts";

function button(text: string, press: () => void): JQuery {
  return $('<button type="button" class="red-ui-button">').text(text).on("click", press);
}

function line(text: string): JQuery {
  return $("<div>").css("margin", "4px 0").text(text);
}

function verdict(dialog: Dialog, sha256: string): JQuery[] {
  const trusted = parseFingerprint(String(dialog.values().fingerprint));
  if (trusted === sha256) return [line("This certificate is trusted. A change takes effect on deploy.")];
  const warning = trusted ? "This is not the certificate that you trusted before. " : "";
  return [
    line(`${warning}Trust it only if the server's own settings show the same fingerprint.`).addClass(
      "loopwright-warning",
    ),
    button("Trust this certificate", () => dialog.set("fingerprint", sha256)),
  ];
}

function describe(dialog: Dialog, { server, client }: Certificates): JQuery[] {
  const download = $("<a>")
    .text("Download this Node-RED's certificate")
    .css("text-decoration", "underline")
    .attr({ href: `data:application/pkix-cert;base64,${client}`, download: "loopwright.der" });
  return [
    line(`${server.subject}; valid until ${server.validUntil}`),
    line(`SHA-256: ${server.sha256}`),
    line(`SHA-1 (thumbprint): ${server.sha1}`),
    ...verdict(dialog, server.sha256),
    line(", which the server must trust in turn.").prepend(download),
  ];
}

export const extension: DialogExtension = {
  prepare(dialog) {
    const result = $('<div role="status">');
    const serverNow = (): string => JSON.stringify([dialog.values().endpoint, dialog.values().security]);
    let shown: { server: string; draw(): JQuery[] } | undefined;
    // An answer about one address must never be offered for trust under another.
    const redraw = (): void => void result.empty().append(shown?.server === serverNow() ? shown.draw() : []);

    const look = (): void => {
      const server = serverNow();
      const show = (draw: () => JQuery[]): void => {
        if (server !== serverNow()) return;
        shown = { server, draw };
        redraw();
      };
      const { endpoint, security } = dialog.values();
      show(() => [line("Asking the server…")]);
      request<Certificates>("opcua", "certificates", { endpoint, security }).then(
        (certificates) => show(() => describe(dialog, certificates)),
        (error: unknown) => show(() => [line(toError(error).message).addClass("loopwright-warning")]),
      );
    };
    $('<div class="loopwright-note">')
      .append(button("Show certificate", look), result)
      .appendTo(dialog.row("fingerprint"));
    dialog.onChange(redraw);
  },
};
