"""Ways to the shared broker, on the loopback address, that can be cut, closed or made to name other ports."""

import socket
import struct
import threading
from contextlib import ExitStack, contextmanager, suppress

HOST = "127.0.0.1"


def _place(port):
    return struct.pack(">h9si", len(HOST), HOST.encode(), port)


def _brokers(*ports):
    """As a metadata response lists them, with no rack."""
    each = (struct.pack(">i", node) + _place(port) + b"\xff\xff" for node, port in enumerate(ports, start=1))
    return struct.pack(">i", len(ports)) + b"".join(each)


class BrokerLink(ExitStack):
    """The broker's answers are reworded, to say that it is at the port `advertised`: at first, this one."""

    def __init__(self, broker):
        super().__init__()
        self._broker_port = int(broker.rpartition(":")[2])
        self._listener = socket.create_server((HOST, 0))
        self.port = self.advertised = self._listener.getsockname()[1]
        self.address = f"{HOST}:{self.port}"
        self.other_brokers = []
        """Ports at which the cluster is said to have more."""
        self.rewording = {}
        self.is_silent = False
        self._sockets, self._cut = [self._listener], set()
        self.callback(self.hang_up)
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        """The connections that are open stay so, and carry nothing more."""
        self._cut.update(self._sockets)

    def hang_up(self):
        for each in self._sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                self._sockets.append(client)
                if not self.is_silent:
                    self._sockets.append(broker := socket.create_connection((HOST, self._broker_port)))
                    for ends in ((client, broker), (broker, client)):
                        threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, target):
        with suppress(OSError, struct.error):
            while True:
                (size,) = struct.unpack(">i", source.recv(4, socket.MSG_WAITALL))
                frame = self._reworded(source.recv(size, socket.MSG_WAITALL))
                if source not in self._cut:
                    target.sendall(struct.pack(">i", len(frame)) + frame)
        if source not in self._cut:
            with suppress(OSError):
                target.shutdown(socket.SHUT_RDWR)

    def _reworded(self, frame):
        for old, new in self.rewording.items():
            frame = frame.replace(old, new)
        frame = frame.replace(_brokers(self._broker_port), _brokers(self.advertised, *self.other_brokers))
        return frame.replace(_place(self._broker_port), _place(self.advertised))


@contextmanager
def silent_port(*, accepts):
    """One that never answers. Unless it `accepts`, its queue is full, so that a connection never opens."""
    with socket.create_server((HOST, 0), backlog=500 if accepts else 0) as listener, ExitStack() as stack:
        if not accepts:
            stack.enter_context(socket.create_connection(listener.getsockname()))
        yield listener.getsockname()[1]
