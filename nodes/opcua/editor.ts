import { asking, line, warning } from "../shared/editor/asking.ts";
import { button } from "../shared/editor/button.ts";
import type { Dialog, DialogExtension } from "../shared/editor/extension.ts";
import { parseFingerprint } from "../shared/opcua/address.ts";
import { toError } from "../shared/plain.ts";
import type { Certificates, TestReport } from "./answers.ts";
import { declaration } from "./declaration.ts";

const MAX_FILE_BYTES = 32_768;

function verdict(dialog: Dialog, sha256: string): JQuery[] {
  const trusted = parseFingerprint(String(dialog.values().fingerprint));
  if (trusted === sha256) return [line("This certificate is trusted. A change takes effect on deploy.")];
  const changed = trusted ? "This is not the certificate that you trusted before. " : "";
  return [
    warning(`${changed}Trust it only if the server's own settings show the same fingerprint.`),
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

function report({ server, state, security, login, warnings }: TestReport): JQuery[] {
  return [
    line(`Connected to ${server}. Its state is ${state}.`).addClass("loopwright-success"),
    line(`Security: ${security}. Logged in ${login}.`),
    ...warnings.map(warning),
  ];
}

/** Lets a credential be filled from a file: PEM as it is, DER in base 64. */
function offerFile(dialog: Dialog, name: string): void {
  const problem = $('<div class="loopwright-problem" role="alert">');
  const chooser = $<HTMLInputElement>('<input type="file" hidden>').css("display", "none");
  const load = async (file: File): Promise<void> => {
    if (file.size > MAX_FILE_BYTES) throw new Error("This file is too large to be a certificate or a key.");
    const bytes = String.fromCharCode(...new Uint8Array(await file.arrayBuffer()));
    const text = bytes.includes("-----BEGIN") ? bytes.replace(/\s+/g, " ") : btoa(bytes);
    dialog.input(name).val(text).trigger("input").trigger("change");
  };
  chooser.on("change", () => {
    const file = chooser[0].files?.[0];
    problem.empty();
    if (file) load(file).catch((error: unknown) => problem.text(toError(error).message));
    chooser.val("");
  });
  dialog.input(name).attr("placeholder", "PEM or DER");
  dialog.row(name).append(button("Choose file…", () => chooser[0].click()).css("margin-left", 6), chooser, problem);
}

export const extension: DialogExtension = {
  prepare(dialog) {
    const address = (): unknown => ({ endpoint: dialog.values().endpoint, security: dialog.values().security });
    const credentials = (): unknown =>
      Object.fromEntries(Object.keys(declaration.credentials ?? {}).map((name) => [name, dialog.input(name).val()]));
    const draft = (): unknown => ({ id: dialog.node.id, settings: dialog.values(), credentials: credentials() });

    dialog
      .row("fingerprint")
      .append(
        asking<Certificates>(dialog, "Show certificate", ["opcua", "certificates"], address, (found) =>
          describe(dialog, found),
        ),
      );
    dialog.input("user").attr("placeholder", "anonymous");
    dialog.row("plainPassword").insertAfter(dialog.row("password"));
    dialog.input("keyPassword").attr("placeholder", "if it has one");
    for (const name of ["userCertificate", "userKey"]) offerFile(dialog, name);
    const certificateFold = dialog.row("userKey").closest("details");
    certificateFold.prop("open", dialog.input("userCertificate").val() !== "");
    certificateFold.insertAfter(dialog.row("plainPassword"));
    $('<div class="form-row">')
      .append(asking(dialog, "Test the connection", ["opcua", "test"], draft, report))
      .appendTo(dialog.root);
  },
};
