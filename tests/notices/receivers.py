"""Real HTTP and SMTP servers on the loopback address, which keep what they are sent."""

import json
import threading
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

from aiosmtpd.controller import Controller

from bidcredit.demo.services import LOOPBACK, free_port

SECRET = "made-up-secret"
HANG = object()
"""An answer that never comes."""


class Web(ThreadingHTTPServer):
    """`answers` has for each path a status, a body and any headers, or a function of the payload."""

    def __init__(self):
        super().__init__((LOOPBACK, 0), _Handler)
        self.requests, self.closing = [], threading.Event()
        self.answers = {"slack": (200, "ok"), "teams": (202, "")}
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def url(self, path):
        return f"http://{LOOPBACK}:{self.server_port}/{path}/{SECRET}"

    def got(self, path="hook"):
        return [each.payload for each in self.requests if each.name == path]

    def titles(self, path="hook"):
        return [each.get("title") or each["text"] for each in self.got(path)]

    def close(self):
        self.closing.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        payload = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "null")
        name = self.path.split("/")[1]
        answer = self.server.answers.get(name, (200, ""))
        self.server.requests.append(
            SimpleNamespace(name=name, path=self.path, headers=self.headers, payload=payload)
        )
        if answer is HANG:
            self.server.closing.wait()
            return
        status, body, *headers = answer(payload) if callable(answer) else answer
        self.send_response(status)
        for header in (("Content-Length", len(body)), *headers):
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body.encode())

    do_GET = do_POST

    def log_message(self, *_):
        pass


class Mail:
    """It has no mailbox called nobody."""

    def __init__(self, **options):
        self.messages, self.port = [], free_port()
        self._controller = Controller(self, LOOPBACK, self.port, server_hostname="mail.example", **options)
        self._controller.start()

    def table(self):
        return f'[mail]\nhost = "{LOOPBACK}"\nport = {self.port}\nsecurity = "none"\nfrom = "a@example.com"'

    def close(self):
        self._controller.stop()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("nobody@"):
            return "550 No such mailbox"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        message = message_from_bytes(envelope.content, policy=policy.default)
        message.recipients = envelope.rcpt_tos
        self.messages.append(message)
        return "250 OK"
