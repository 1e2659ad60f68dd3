import { createPrivateKey, type KeyObject, X509Certificate } from "node:crypto";
import type { EndpointDescription, OPCUAClient, UserIdentityInfo } from "node-opcua";
import { Refusal } from "../../../lib/refusal.ts";
import type { Transacting } from "./channel.ts";
import type { Stack } from "./stack.ts";

/** Who logs in: a user with a password, the holder of a certificate, or with neither, nobody in particular. */
export interface Login {
  user?: string;
  password?: string;
  /** Each is PEM, or DER in base 64. */
  userCertificate?: string;
  userKey?: string;
  keyPassword?: string;
  /** Whether the password may be sent to a server that takes it only as plain text. */
  plainPassword?: boolean;
}

function refuseCertificate(problem: string): never {
  throw new Refusal("user-certificate", `${problem} Mend it in the connection's dialog.`);
}

/** The PEM block whose label ends in `label`, with the line breaks that a one-line field took out. */
function pemBlock(text: string, label: string): string | undefined {
  const match = new RegExp(`-----BEGIN ([A-Z ]{0,20}${label})-----(.*?)-----END`, "s").exec(text);
  if (!match) return undefined;
  // An older kind of encrypted key names its cipher before the data. The vector is one block of the cipher.
  const cipher = /DEK-Info: *(AES[\w-]+,[\dA-F]{32}|DES[\w-]+,[\dA-F]{16})/.exec(match[2]);
  const headers = cipher ? `Proc-Type: 4,ENCRYPTED\nDEK-Info: ${cipher[1]}\n\n` : "";
  const data = match[2].slice(cipher ? cipher.index + cipher[0].length : 0).replace(/\s/g, "");
  return `-----BEGIN ${match[1]}-----\n${headers}${data.replace(/.{64}(?!$)/g, "$&\n")}\n-----END ${match[1]}-----\n`;
}

function readCertificate(text: string): X509Certificate {
  try {
    return new X509Certificate(pemBlock(text, "CERTIFICATE") ?? Buffer.from(text, "base64"));
  } catch {
    return refuseCertificate("The user certificate is missing, or is not a PEM or DER certificate.");
  }
}

function readKey(text: string, passphrase: string): KeyObject {
  const pem = pemBlock(text, "PRIVATE KEY");
  for (const type of ["pkcs8", "pkcs1"] as const) {
    try {
      return createPrivateKey({
        key: pem ?? Buffer.from(text, "base64"),
        format: pem ? "pem" : "der",
        type,
        passphrase,
      });
    } catch {
      // DER does not say which of the two it is.
    }
  }
  return refuseCertificate("The private key is missing, is not a PEM or DER key, or its password is wrong.");
}

/** The user's certificate and key, checked to be a pair; undefined for another kind of login. */
export function userPair(login: Login): { certificate: X509Certificate; key: KeyObject } | undefined {
  if (!login.userCertificate && !login.userKey) return undefined;
  if (login.user) refuseCertificate("A login takes a user name or a user certificate, but both are filled in.");
  const certificate = readCertificate(login.userCertificate ?? "");
  // One PEM file often holds both.
  const key = readKey(login.userKey || (login.userCertificate ?? ""), login.keyPassword ?? "");
  if (key.asymmetricKeyType !== "rsa") refuseCertificate("The private key must be an RSA key.");
  if (!certificate.checkPrivateKey(key)) refuseCertificate("The private key belongs to another certificate.");
  return { certificate, key };
}

function identityOf(stack: Stack, login: Login): UserIdentityInfo {
  const { Anonymous, UserName, Certificate } = stack.UserTokenType;
  const pair = userPair(login);
  if (pair) {
    const keyOperations = stack.localKeyOperationsOfProvider({
      getPrivateKey: () => ({ hidden: pair.key }),
      getCertificate: () => pair.certificate.raw,
      getCertificateChain: () => [pair.certificate.raw],
    });
    return { type: Certificate, certificateData: pair.certificate.raw, keyOperations };
  }
  return login.user ? { type: UserName, userName: login.user, password: login.password ?? "" } : { type: Anonymous };
}

/** The login as node-opcua takes it, if the server accepts its kind. It never falls back to another kind. */
export function userOf(stack: Stack, login: Login, offer: EndpointDescription): UserIdentityInfo {
  const user = identityOf(stack, login);
  const accepted = new Set(offer.userIdentityTokens?.map(({ tokenType }) => tokenType));
  if (accepted.has(user.type)) return user;
  const kinds = ["an anonymous login", "a user name and password", "a user certificate", "an issued token"];
  const choices = [...accepted].map((type) => kinds[type]).join(" or ") || "no login at all";
  throw new Refusal(
    "login-refused",
    `The server does not take ${kinds[user.type]}. It takes ${choices}. Change the login in the connection's dialog.`,
  );
}

export function loginRefusal({ user, userCertificate }: Login, status: string): Refusal {
  let advice = "Enter a user name and password, or a user certificate, in the connection's dialog.";
  if (user)
    advice = "Check the user name and password in the connection's dialog, and that the server knows this user.";
  if (userCertificate)
    advice = "Add the user certificate to the server's trusted users, and check that it has not expired.";
  return new Refusal("login-refused", `The server refused the login (${status}). ${advice}`);
}

/**
 * Stops a login whose password is not encrypted. node-opcua sends it plain whenever the server's token policy is None
 * or its answer has no certificate, so the request itself is checked and not what the server offered beforehand.
 */
export function guardPassword(opcuaClient: OPCUAClient): void {
  const client = opcuaClient as OPCUAClient & Transacting;
  const transact = client.performMessageTransaction.bind(client);
  client.performMessageTransaction = (request, answer) => {
    const token = (request as { userIdentityToken?: { password?: Buffer; encryptionAlgorithm?: string } })
      .userIdentityToken;
    if (!token?.password?.length || token.encryptionAlgorithm) return transact(request, answer);
    answer(
      new Refusal(
        "plain-password",
        "The password was not sent, because this server would have it travel unencrypted. " +
          'In the connection\'s dialog, set Security to "Sign and encrypt", or allow it to travel unencrypted.',
      ),
    );
  };
}
