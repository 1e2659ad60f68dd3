import { createPrivateKey, randomUUID, X509Certificate } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readFile, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { Refusal } from "../../../lib/refusal.ts";
import { loadStack } from "./stack.ts";

/** The certificate by which servers know this Node-RED. */
export interface Identity {
  certificateFile: string;
  privateKeyFile: string;
  applicationUri: string;
  expires: Date;
}

export const APPLICATION_NAME = "Loopwright";
const CERTIFICATE = "certificate.der";
const PRIVATE_KEY = "private-key.pem";
const DAY_MS = 86_400_000;
const VALID_DAYS = 3650;
const WARNING_DAYS = 60;

const creating = new Map<string, Promise<void>>();

export function identityFolder(userDir: string): string {
  return join(userDir, "loopwright", "opcua-client");
}

/** Reads the certificate in `folder`, and creates it first if the folder is absent. */
export async function loadIdentity(folder: string): Promise<Identity> {
  const certificateFile = join(folder, CERTIFICATE);
  try {
    if (!existsSync(certificateFile)) {
      if (!creating.has(folder)) {
        creating.set(
          folder,
          createIdentity(folder).finally(() => creating.delete(folder)),
        );
      }
      await creating.get(folder);
    }
    const certificate = new X509Certificate(await readFile(certificateFile));
    const privateKeyFile = join(folder, PRIVATE_KEY);
    if (!certificate.checkPrivateKey(createPrivateKey(await readFile(privateKeyFile)))) {
      throw new Error("the key belongs to another certificate");
    }
    return {
      certificateFile,
      privateKeyFile,
      applicationUri: /URI:([^,]+)/.exec(certificate.subjectAltName ?? "")?.[1] ?? "",
      expires: new Date(certificate.validTo),
    };
  } catch (error) {
    throw new Refusal(
      "client-certificate",
      `The client certificate in ${folder} cannot be used (${String(error)}). ` +
        "Restore that folder from a backup, or delete it to get a new certificate.",
    );
  }
}

/** What to tell the user when the certificate nears its end, else undefined. */
export function expiryWarning({ expires, certificateFile }: Identity, now: Date): string | undefined {
  if (expires.getTime() - now.getTime() > WARNING_DAYS * DAY_MS) return undefined;
  return (
    `The client certificate is valid only until ${expires.toISOString().slice(0, 10)}. ` +
    `Delete ${dirname(certificateFile)}, restart the flows, and trust the new certificate on each server.`
  );
}

/** Key and certificate appear together by one rename, so a crash or a second process never leaves half a pair. */
async function createIdentity(folder: string): Promise<void> {
  const { OPCUACertificateManager } = await loadStack();
  await mkdir(dirname(folder), { recursive: true });
  const draft = await mkdtemp(`${folder}-draft-`);
  try {
    const workshop = join(draft, "pki");
    const outputFile = join(workshop, "certificate.pem");
    const manager = new OPCUACertificateManager({ rootFolder: workshop, disableFileWatchers: true });
    try {
      await manager.initialize();
      await manager.createSelfSignedCertificate({
        // No host name, which changes whenever a container is rebuilt.
        applicationUri: `urn:loopwright:${randomUUID()}`,
        dns: ["loopwright"],
        subject: `/CN=${APPLICATION_NAME}/O=${APPLICATION_NAME}`,
        // A PLC whose clock runs on local time would otherwise find it not yet valid.
        startDate: new Date(Date.now() - DAY_MS),
        validity: VALID_DAYS,
        outputFile,
      });
    } finally {
      await manager.dispose();
    }
    await writeFile(join(draft, PRIVATE_KEY), await readFile(manager.privateKey), { mode: 0o600, flush: true });
    await writeFile(join(draft, CERTIFICATE), new X509Certificate(await readFile(outputFile)).raw, { flush: true });
    await rm(workshop, { recursive: true });
    await rename(draft, folder).catch((error: unknown) => {
      if (!existsSync(join(folder, CERTIFICATE))) throw error;
    });
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}
