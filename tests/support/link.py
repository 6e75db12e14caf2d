"""Links on the loopback address that can be cut, pointed elsewhere, or made to lose the reply to a commit."""

import socket
import socketserver
import threading
from contextlib import contextmanager, suppress

from bidcredit.demo.services import LOOPBACK


class ReplyLoss:
    def __init__(self):
        self.is_armed, self.has_struck = threading.Event(), threading.Event()


class Link(socketserver.ThreadingTCPServer):
    """New connections go to the port `target`. Those that are open stay where they are."""

    daemon_threads = True
    request_queue_size = 128

    def __init__(self, target, reply_loss=None):
        super().__init__((LOOPBACK, 0), _Relay)
        self.port, self.target, self.reply_loss = self.server_address[1], target, reply_loss
        self.url = f"redis://{LOOPBACK}:{self.port}/0"
        self.is_whole, self.connections = threading.Event(), set()
        self.is_whole.set()
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    @contextmanager
    def cut(self):
        """It is silent, as a network is. What was sent meanwhile arrives once it is mended."""
        self.is_whole.clear()
        try:
            yield
        finally:
            self.is_whole.set()

    def close_connections(self):
        for each in list(self.connections):
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
        self.close_connections()


class _Relay(socketserver.BaseRequestHandler):
    committing = False

    def handle(self):
        link = self.server
        link.is_whole.wait()
        with suppress(OSError), socket.create_connection((LOOPBACK, link.target)) as far:
            link.connections |= {far, self.request}
            try:
                for each in (far, self.request):
                    each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                threading.Thread(target=self._replies, args=[far], daemon=True).start()
                while (data := self.request.recv(65536)) and link.is_whole.wait():
                    self.committing |= b"EVALSHA" in data
                    far.sendall(data)
            finally:
                link.connections -= {far, self.request}
                far.shutdown(socket.SHUT_RDWR)

    def _replies(self, far):
        loss = self.server.reply_loss
        with suppress(OSError):
            while (data := far.recv(65536)) and self.server.is_whole.wait():
                committed, self.committing = self.committing and data == b":1\r\n", False
                if committed and loss and loss.is_armed.is_set():
                    loss.is_armed.clear()
                    loss.has_struck.set()
                    break
                self.request.sendall(data)
        with suppress(OSError):
            self.request.shutdown(socket.SHUT_RDWR)
