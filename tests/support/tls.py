"""Made-up certificates, and TLS in front of a Redis that was built without it."""

import asyncio
import ssl
import threading
from contextlib import contextmanager, suppress

import trustme
from cryptography.hazmat.primitives import serialization

from bidcredit.demo.services import LOOPBACK


class Certificates:
    def __init__(self, folder):
        authority = trustme.CA(key_type=trustme.KeyType.RSA)
        self.authority, self.server, self.client = (
            folder / f"{name}.pem" for name in ("ca", "server", "client")
        )
        authority.cert_pem.write_to_path(self.authority)
        for path, name in ((self.server, LOOPBACK), (self.client, "desk.example")):
            leaf = authority.issue_cert(name, key_type=trustme.KeyType.RSA)
            # Kafka reads only PKCS #8 keys.
            key = serialization.load_pem_private_key(leaf.private_key_pem.bytes(), None).private_bytes(
                serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
            )
            path.write_bytes(key + leaf.cert_chain_pems[0].bytes())


@contextmanager
def tls_in_front_of(port, certificates):
    """Yields the port on which TLS is spoken."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificates.server)

    async def pour(reader, writer):
        with suppress(OSError):
            while data := await reader.read(65536):
                writer.write(data)
        writer.close()

    async def serve(reader, writer):
        from_redis, to_redis = await asyncio.open_connection(LOOPBACK, port)
        await asyncio.gather(pour(reader, to_redis), pour(from_redis, writer))

    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(asyncio.start_server(serve, LOOPBACK, 0, ssl=context))
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        loop.call_soon_threadsafe(server.close)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
