// Runs in its own process; see startTagServer. Tags are ns=1;s=NAME, and the one user is "operator" with "secret".
import { DataType, StatusCodes, VariableIds, Variant, VariantArrayType, WriteRequest } from "node-opcua";
import { createServer, exitWithParent, listen } from "../../demo/plc/server.ts";
import { answerQuestions } from "./questions.ts";

async function main() {
  exitWithParent();
  const server = await createServer(Number(process.env.OPCUA_PORT), process.env.OPCUA_PKI, {
    userManager: { isValidUser: (user, password) => user === "operator" && password === "secret" },
  });
  const space = server.engine.addressSpace;
  const namespace = space.getOwnNamespace();
  const add = (name, type, value, options = {}, status = StatusCodes.Good) => {
    const tag = (options.within ?? namespace).addVariable({
      organizedBy: space.rootFolder.objects,
      browseName: name,
      nodeId: `s=${name}`,
      dataType: type,
      ...options,
    });
    const arrayType = options.valueRank === 1 ? VariantArrayType.Array : VariantArrayType.Scalar;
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
  add("Counts", "Int16", new Int16Array([10, 20, 30]), { valueRank: 1 });
  add("Flags", "Boolean", [false, true], { valueRank: 1 });
  add(
    "Wide",
    "Int64",
    [
      [0, 1],
      [0, 2],
    ],
    { valueRank: 1 },
  );
  add('"DB"."x"[1]', "Double", 11);
  const spaces = ["urn:plant;50%", "urn:other"].map((uri) => space.registerNamespace(uri));
  for (const [index, within] of spaces.entries()) add("Level", "Double", index + 1, { within });
  const find = (name) => space.findNode(`ns=1;s=${name}`);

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
  const sessions = () => channels().flatMap((channel) => Object.values(channel.sessionTokens));
  const subscriptions = () => sessions().flatMap((session) => session.publishEngine.subscriptions);
  let refusals = 0;
  server.on("response", ({ responseHeader }) => {
    if (responseHeader.serviceResult === StatusCodes.BadTooManyOperations) refusals++;
  });
  const answers = {
    /** Sets a single value as the PLC's program would, making the tag if there is none. */
    set: (name, value, status = "Good") => {
      if (!find(name)) add(name, "Double", 0);
      const dataType = find(name).getBasicDataType();
      find(name).setValueFromSource({ dataType, value: Number(value) }, StatusCodes[status]);
    },
    remove: (name) => space.deleteNode(find(name)),
    /** As a download might: the two namespaces that have a tag called Level change places. */
    swapNamespaces: () => {
      [spaces[0].namespaceUri, spaces[1].namespaceUri] = [spaces[1].namespaceUri, spaces[0].namespaceUri];
    },
    levels: () => spaces.map(({ index }) => space.findNode(`ns=${index};s=Level`).readValue().value.value),
    /** Takes at most so many items a request, and states a limit that may differ. 0 is none. */
    limit: (most, stated) => {
      for (const name of ["MaxNodesPerRead", "MaxNodesPerWrite", "MaxMonitoredItemsPerCall"]) {
        server.engine.serverCapabilities.operationLimits[`m${name.slice(1)}`] = Number(most);
        const get = () => new Variant({ dataType: DataType.UInt32, value: Number(stated) });
        space.findNode(VariableIds[`Server_ServerCapabilities_OperationLimits_${name}`]).bindVariable({ get }, true);
      }
      refusals = 0;
    },
    refusals: () => refusals,
    /** How many items each subscription has. */
    subscriptions: () => subscriptions().map((each) => each.monitoredItemCount),
    dropSubscriptions: () => {
      for (const each of subscriptions()) each.$session.deleteSubscription(each.id);
    },
    /** The session goes on answering, but its subscriptions send nothing more. */
    muteSubscriptions: () => {
      for (const { publishEngine } of sessions()) publishEngine._on_PublishRequest = () => {};
    },
    /** As if a message had been lost on its way. */
    skipMessage: () => {
      for (const each of subscriptions()) each._get_next_sequence_number();
    },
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
      for (const { authenticationToken } of sessions()) {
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
  answerQuestions(answers);
  await listen(server);
}

void main();
