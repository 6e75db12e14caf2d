"""Stands between the workers and Redis, and can lose the reply to a commit."""

import socket
import socketserver
import threading
from contextlib import suppress

from bidcredit.demo.services import LOOPBACK


class RedisProxy(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, redis_port):
        super().__init__((LOOPBACK, 0), _Relay)
        self.redis_port = redis_port
        self.lose_next_reply = threading.Event()
        self.reply_was_lost = threading.Event()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Relay(socketserver.BaseRequestHandler):
    committing = False

    def handle(self):
        with suppress(OSError), socket.create_connection((LOOPBACK, self.server.redis_port)) as redis:
            for each in (redis, self.request):
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self._replies, args=[redis], daemon=True).start()
            while data := self.request.recv(65536):
                self.committing |= b"EVALSHA" in data
                redis.sendall(data)
            redis.shutdown(socket.SHUT_RDWR)

    def _replies(self, redis):
        with suppress(OSError):
            while data := redis.recv(65536):
                committed, self.committing = self.committing and data == b":1\r\n", False
                if committed and self.server.lose_next_reply.is_set():
                    self.server.lose_next_reply.clear()
                    self.server.reply_was_lost.set()
                    break
                self.request.sendall(data)
        with suppress(OSError):
            self.request.shutdown(socket.SHUT_RDWR)
