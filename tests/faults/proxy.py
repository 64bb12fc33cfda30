"""A loopback relay that can drop a connection just as an answer comes back, or go silent."""

import ctypes
import select
import socket
import struct
import threading
from contextlib import suppress
from weakref import WeakSet

SO_ATTACH_FILTER = 26
DROP_EVERY_PACKET = ctypes.create_string_buffer(struct.pack("HBBI", 6, 0, 0, 0))  # "return 0"


class Proxy:
    def __init__(self, target):
        self.target = target
        self._accepted = WeakSet()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._marker = None
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.cuts = 0
        self.silent = False

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def cut_at(self, marker):
        """Swallow the next answer that holds these bytes, and close its connection."""
        self._marker = marker

    def vanish(self):
        """Its open connections acknowledge nothing more, as if their host had lost its power."""
        program = struct.pack("HP", 1, ctypes.addressof(DROP_EVERY_PACKET))
        for near in list(self._accepted):
            with suppress(OSError):
                near.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER, program)

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                threading.Thread(target=self._relay, args=[near], daemon=True).start()

    def _relay(self, near):
        host, _, port = self.target.rpartition(":")
        self._accepted.add(near)
        with near, suppress(OSError), socket.create_connection((host, port)) as far:
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := (source := select.select([near, far], [], [])[0][0]).recv(65_536):
                if source is far and (marker := self._marker) and marker in data:
                    self._marker, self.cuts = None, self.cuts + 1
                    return
                if not self.silent:
                    (near if source is far else far).sendall(data)
