// Runs in its own process. A strict server with small limits: it takes "operator" with "secret", or a user
// certificate that it has been told to trust, and without encryption it wants the password as plain text.
import {
  ActivateSessionRequest,
  BrowseNextRequest,
  DataType,
  MessageSecurityMode,
  OPCUACertificateManager,
  SecurityPolicy,
  StatusCodes,
  UserTokenType,
  VariantArrayType,
} from "node-opcua";
import { createServer, exitWithParent, listen } from "../../demo/plc/server.ts";
import { answerQuestions } from "./questions.ts";

const securityOf = (mode, policy) => `${MessageSecurityMode[mode]}/${policy.split("#")[1]}`;

async function main() {
  exitWithParent();
  const users = new OPCUACertificateManager({
    rootFolder: `${process.env.OPCUA_PKI}/users`,
    automaticallyAcceptUnknownCertificate: false,
    disableFileWatchers: true,
  });
  const server = await createServer(Number(process.env.OPCUA_PORT), process.env.OPCUA_PKI, {
    allowAnonymous: false,
    securityModes: [MessageSecurityMode.None, MessageSecurityMode.Sign, MessageSecurityMode.SignAndEncrypt],
    securityPolicies: [
      SecurityPolicy.None,
      SecurityPolicy.Basic256Sha256,
      SecurityPolicy.Aes128_Sha256_RsaOaep,
      SecurityPolicy.Aes256_Sha256_RsaPss,
    ],
    userCertificateManager: users,
    userManager: { isValidUser: (user, password) => user === "operator" && password === "secret" },
    serverCapabilities: { maxBrowseContinuationPoints: 1, operationLimits: { maxNodesPerRead: 40 } },
  });
  const space = server.engine.addressSpace;
  const namespace = space.registerNamespace("urn:plant;line 1");
  const folder = (browseName) =>
    namespace.addFolder(space.rootFolder.objects, { browseName, nodeId: `s=${browseName}` });
  const add = (parent, browseName, dataType, value, options = {}) => {
    const nodeId = `s="${parent.browseName.name}"."${browseName}"`;
    const tag = namespace.addVariable({ componentOf: parent, browseName, nodeId, dataType, ...options });
    const arrayType = value instanceof Float64Array ? VariantArrayType.Array : VariantArrayType.Scalar;
    tag.setValueFromSource({ dataType: DataType[dataType], arrayType, value });
    return tag;
  };
  const oven = folder("Oven");
  const pv = add(oven, "pv", "Float", 21.5, { accessLevel: "CurrentRead", userAccessLevel: "CurrentRead" });
  add(oven, "op", "Double", 30);
  add(oven, "zones", "Double", new Float64Array([10, 20, 30]), { valueRank: 1 });
  add(oven, "<img src=x onerror=alert(1)>", "String", "<b>bold</b>");
  add(oven, "started", "DateTime", new Date());
  add(oven, "broken", "Double", 0).setValueFromSource(
    { dataType: DataType.Double, value: 0 },
    StatusCodes.BadSensorFailure,
  );
  for (const parent of [folder("Many"), folder("More")]) {
    for (let i = 0; i < 230; i++) add(parent, `t${i}`, "Int16", i);
  }

  const seen = { logins: 0, continuations: 0, security: "" };
  let userCertificate;
  server.on("request", (request, channel) => {
    if (request instanceof BrowseNextRequest && !request.releaseContinuationPoints) seen.continuations++;
    if (!(request instanceof ActivateSessionRequest)) return;
    seen.logins++;
    seen.security = securityOf(channel.securityMode, channel.securityPolicy);
    userCertificate = request.userIdentityToken.certificateData;
  });
  const offers = server.endpoints[0].endpointDescriptions();
  const possible = [...offers];
  const answers = {
    /** Offers None, and these, each as MODE/POLICY. */
    offer: (...wanted) => {
      const isWanted = ({ securityMode, securityPolicyUri }) =>
        ["None/None", ...wanted].includes(securityOf(securityMode, securityPolicyUri));
      offers.splice(0, offers.length, ...possible.filter(isWanted));
    },
    seen: () => ({ ...seen, sessions: server.currentSessionCount }),
    heat: () => pv.setValueFromSource({ dataType: DataType.Float, value: 88.25 }),
    trustLastUser: () => users.trustCertificate(userCertificate),
  };
  answerQuestions(answers);
  answers.offer("SignAndEncrypt/Basic256Sha256");
  for (const offer of server.endpoints[0].endpointDescriptions()) {
    if (offer.securityMode !== MessageSecurityMode.None) continue;
    offer.userIdentityTokens = offer.userIdentityTokens.filter(({ tokenType }) => tokenType === UserTokenType.UserName);
    for (const token of offer.userIdentityTokens) token.securityPolicyUri = SecurityPolicy.None;
  }
  await listen(server);
}

void main();
