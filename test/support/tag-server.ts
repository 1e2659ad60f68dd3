// Runs in its own process; see startTagServer. Tags are ns=1;s=NAME, and the one user is "operator" with "secret".
import { DataType, StatusCodes, VariantArrayType, WriteRequest } from "node-opcua";
import { createServer, exitWithParent, listen } from "../../demo/plc/server.ts";

async function main() {
  exitWithParent();
  const server = await createServer(Number(process.env.OPCUA_PORT), process.env.OPCUA_PKI, {
    userManager: { isValidUser: (user, password) => user === "operator" && password === "secret" },
  });
  const space = server.engine.addressSpace;
  const namespace = space.getOwnNamespace();
  const add = (name, type, value, options = {}, status = StatusCodes.Good) => {
    const tag = namespace.addVariable({
      organizedBy: space.rootFolder.objects,
      browseName: name,
      nodeId: `s=${name}`,
      dataType: type,
      ...options,
    });
    const arrayType = value instanceof Float64Array ? VariantArrayType.Array : VariantArrayType.Scalar;
    tag.setValueFromSource({ dataType: DataType[type], arrayType, value }, status);
  };
  for (const type of ["SByte", "Byte", "Int16", "UInt16", "Int32", "UInt32", "Float", "Double"]) add(type, type, 7);
  for (const type of ["Int64", "UInt64"]) add(type, type, [0, 7]);
  for (const name of ["a.op", "b.op", "c.op"]) add(name, "Double", 0);
  for (const name of ["a.heartbeat", "b.heartbeat", "c.heartbeat"]) add(name, "Int16", 0);
  add("Boolean", "Boolean", true);
  add("String", "String", "auto");
  add("NaN", "Double", Number.NaN);
  add("Array", "Double", new Float64Array([1, 2]), { valueRank: 1 });
  add("Broken", "Double", 1, {}, StatusCodes.BadSensorFailure);
  add("Doubtful", "Double", 1, {}, StatusCodes.UncertainLastUsableValue);
  add("Forced", "Double", 1, {}, StatusCodes.GoodLocalOverride);
  add("ReadOnly", "Double", 1, { accessLevel: "CurrentRead", userAccessLevel: "CurrentRead" });
  // Its number is that of Int16 in namespace 0.
  const real = namespace.createDataType({ browseName: "REAL", nodeId: "i=4", isAbstract: false, subtypeOf: "Float" });
  add("Vendor", "Float", 7, { dataType: real.nodeId });

  let writes = [];
  server.on("request", (request) => {
    if (!(request instanceof WriteRequest)) return;
    writes.push(
      request.nodesToWrite.map(({ nodeId, value }) => ({
        tag: nodeId.value,
        value: value.value.value,
        stamped: Boolean(value.sourceTimestamp || value.serverTimestamp),
      })),
    );
  });
  const channels = () => server.endpoints[0].getChannels();
  const answers = {
    /** The write requests since the last time of asking. */
    writes: () => {
      const taken = writes;
      writes = [];
      return taken;
    },
    connections: () => ({
      modes: channels().map((channel) => channel.securityMode),
      sessions: server.currentSessionCount,
    }),
    dropSessions: () => {
      for (const { authenticationToken } of channels().flatMap((channel) => Object.values(channel.sessionTokens))) {
        server.engine.closeSession(authenticationToken, true, "Forcing");
      }
      return true;
    },
    distrustClients: async () => {
      const manager = server.serverCertificateManager;
      for (const channel of channels()) await manager.rejectCertificate(channel.clientCertificate);
      manager.automaticallyAcceptUnknownCertificate = false;
      return true;
    },
  };
  process.on("message", async (question: string) => process.send(await answers[question]()));
  await listen(server);
}

void main();
