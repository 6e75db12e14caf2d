"""A made-up identity provider on the loopback address, whose unsigned tokens the shared broker takes."""

import json
import ssl
import threading
import time
from base64 import b64decode, urlsafe_b64encode
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote_plus
from uuid import uuid4

SECRET = "made-up client+secret"


def token_for(user, seconds=600):
    claims = {"sub": user, "exp": time.time() + seconds, "jti": uuid4().hex}
    parts = (urlsafe_b64encode(json.dumps(each).encode()).decode() for each in ({"alg": "none"}, claims))
    return ".".join(part.rstrip("=") for part in parts) + "."


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        server.forms.append(parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        user, secret = map(unquote_plus, b64decode(self.headers["Authorization"][6:]).decode().split(":"))
        if server.answer:
            status, body = server.answer
        elif secret != SECRET:
            status, body = 401, {"error": "invalid_client", "error_description": f"Not {secret}"}
        else:
            server.issued.append(token_for(user, server.life))
            status, body = 200, {"access_token": server.issued[-1], "expires_in": server.life}
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@contextmanager
def token_server(certificates):
    """Its tokens last `life` seconds. An `answer`, of a status and a body, is given in their place."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificates.server)
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        server.url = f"https://127.0.0.1:{server.server_port}/{uuid4().hex}"
        server.life, server.answer, server.issued, server.forms = 600, None, [], []
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
