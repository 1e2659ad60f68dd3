import { X509Certificate } from "node:crypto";
import { join } from "node:path";
import {
  MessageSecurityMode,
  OPCUACertificateManager,
  OPCUAServer,
  type OPCUAServerOptions,
  RegisterServerMethod,
  SecurityPolicy,
} from "node-opcua";
import { LOOPBACK } from "../ports.ts";

/** What a server's process tells its parent once it listens. */
export interface Ready {
  type: "ready";
  endpoint: string;
  /** SHA-256 fingerprint of its certificate, for the `fingerprint` of a connection. */
  fingerprint: string;
}

/** An OPC UA server on loopback that accepts any client. Its certificate is made once, in `pkiFolder`. */
export async function createServer(
  port: number,
  pkiFolder: string,
  options: OPCUAServerOptions = {},
): Promise<OPCUAServer> {
  const certificates = (name: string): OPCUACertificateManager =>
    new OPCUACertificateManager({
      rootFolder: join(pkiFolder, name),
      automaticallyAcceptUnknownCertificate: true,
      disableFileWatchers: true,
    });
  const server = new OPCUAServer({
    port,
    host: LOOPBACK,
    hostname: LOOPBACK,
    registerServerMethod: RegisterServerMethod.HIDDEN,
    securityModes: [MessageSecurityMode.None, MessageSecurityMode.SignAndEncrypt],
    securityPolicies: [SecurityPolicy.None, SecurityPolicy.Basic256Sha256],
    serverInfo: { applicationName: "Simulated PLC", applicationUri: "urn:loopwright:simulated-plc" },
    serverCertificateManager: certificates("server"),
    userCertificateManager: certificates("users"),
    ...options,
  });
  await server.initialize();
  return server;
}

/** Starts listening, and tells the parent process if there is one. */
export async function listen(server: OPCUAServer): Promise<Ready> {
  await server.start();
  const ready: Ready = {
    type: "ready",
    endpoint: `opc.tcp://${LOOPBACK}:${server.endpoints[0].port}`,
    fingerprint: new X509Certificate(server.getCertificate()).fingerprint256,
  };
  process.send?.(ready);
  return ready;
}

/** Call first, so that a forked server never outlives its parent. */
export function exitWithParent(): void {
  if (process.send && !process.connected) process.exit();
  process.on("disconnect", () => process.exit());
}
