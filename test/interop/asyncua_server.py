"""An OPC UA server on asyncua, a stack that shares no code with node-opcua.

Usage: asyncua_server.py PORT FOLDER. It keeps its certificates in FOLDER. Each line of input is a JSON list, the name
of a method of Plant and its arguments, and is answered by one line of JSON. It ends when its input does.
"""

import asyncio
import json
import sys
from pathlib import Path

from asyncua import Server, ua
from asyncua.common.callback import CallbackType
from asyncua.crypto.cert_gen import setup_self_signed_certificate
from asyncua.crypto.permission_rules import User, UserRole
from cryptography.x509.oid import ExtendedKeyUsageOID

MAX_NODES = 8
NUMBERS = "SByte Byte Int16 UInt16 Int32 UInt32 Int64 UInt64 Float Double".split()
TAGS = {
    **{name: (name, 7) for name in NUMBERS},
    "Boolean": ("Boolean", True),
    "String": ("String", "auto"),
    "pv": ("Double", 21.5),
    "op": ("Float", 0),
    "heartbeat": ("Int16", 0),
    "Zones": ("Double", [10, 20, 30]),
    "Flags": ("Boolean", [False, True]),
    "Wide": ("Int64", [-1, -2]),
    "Single": ("Double", [5]),
}


class Users:
    def __init__(self, certificate):
        self.certificate = certificate

    def get_user(self, _server, username=None, password=None, certificate=None):
        known = (username, password) == ("operator", "sécret") or certificate == self.certificate
        return User(role=UserRole.User) if known else None


class Plant:
    """The same tags in two namespaces: urn:plant, and urn:decoy with a pv of -1."""

    def __init__(self, server):
        self.server = server
        self.largest = 0
        self.heeds = False

    async def build(self):
        for uri in ("urn:plant", "urn:decoy"):
            index = await self.server.register_namespace(uri)
            folder = await self.server.nodes.objects.add_folder(ua.NodeId("Oven", index), uri[4:])
            tags = TAGS if uri == "urn:plant" else {**TAGS, "pv": ("Double", -1)}
            for name, (kind, value) in tags.items():
                tag = await folder.add_variable(ua.NodeId(name, index), name, value, ua.VariantType[kind])
                await tag.set_writable(name != "pv")
        many = await self.server.nodes.objects.add_folder(ua.NodeId("Many", 2), "Many")
        for number in range(130):
            await many.add_variable(ua.NodeId(1000 + number, 2), f"t{number}", number)
        for name in ("MaxNodesPerRead", "MaxNodesPerWrite", "MaxMonitoredItemsPerCall"):
            limit = self.server.get_node(getattr(ua.ObjectIds, f"Server_ServerCapabilities_OperationLimits_{name}"))
            await limit.write_value(MAX_NODES, ua.VariantType.UInt32)
        self.server.subscribe_server_callback(CallbackType.PreRead, self.counter("NodesToRead"))
        self.server.subscribe_server_callback(CallbackType.PreWrite, self.counter("NodesToWrite"))
        self.server.subscribe_server_callback(CallbackType.PostRead, self.cut_namespaces)

    def counter(self, field):
        def count(event, _service):
            if event.is_external:
                self.largest = max(self.largest, len(getattr(event.request_params, field)))

        return count

    async def get(self, name, index=2):
        return self.server.read_attribute_value(ua.NodeId(name, index)).Value.Value

    async def set(self, name, value, status="Good"):
        variant = ua.Variant(value, ua.VariantType[TAGS[name][0]])
        code = ua.StatusCode(getattr(ua.StatusCodes, status))
        await self.server.write_attribute_value(ua.NodeId(name, 2), ua.DataValue(variant, code))

    async def swap_namespaces(self):
        table = await self.server.get_namespace_array()
        await self.server.nodes.namespace_array.write_value([*table[:2], table[3], table[2]])

    async def heed_index_on_namespaces(self, heeds):
        """Imitates a server that applies an index to its own arrays, but not to the plant's."""
        self.heeds = heeds

    def cut_namespaces(self, event, _service):
        for at, item in enumerate(event.request_params.NodesToRead):
            if self.heeds and item.IndexRange and item.NodeId == self.server.nodes.namespace_array.nodeid:
                element = event.response_params[at].Value.Value[int(item.IndexRange)]
                event.response_params[at] = ua.DataValue(ua.Variant([element]))

    async def largest_request(self):
        return self.largest

    async def subscriptions(self):
        return len(self.server.iserver.subscription_service.subscriptions)


async def certify(folder, name, use):
    key, certificate = folder / f"{name}.pem", folder / f"{name}.der"
    if not certificate.exists():
        await setup_self_signed_certificate(key, certificate, f"urn:{name}", "localhost", [use], {})
    return key, certificate


async def main(port, folder):
    key, certificate = await certify(folder, "server", ExtendedKeyUsageOID.SERVER_AUTH)
    _, user = await certify(folder, "user", ExtendedKeyUsageOID.CLIENT_AUTH)
    server = Server(user_manager=Users(user.read_bytes()))
    await server.init()
    await server.set_application_uri("urn:server")
    server.set_endpoint(f"opc.tcp://127.0.0.1:{port}/plant/")
    await server.load_certificate(certificate)
    await server.load_private_key(key)
    plant = Plant(server)
    await plant.build()
    await server.start()
    print("true", flush=True)
    while line := await asyncio.to_thread(sys.stdin.readline):
        name, *arguments = json.loads(line)
        print(json.dumps(await getattr(plant, name)(*arguments)), flush=True)


asyncio.run(main(int(sys.argv[1]), Path(sys.argv[2])))
