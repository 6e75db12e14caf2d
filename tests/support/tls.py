"""Made-up certificates."""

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
