"""A DNS server on loopback that gives every name the same addresses."""

import socket
import struct
import threading
from socketserver import BaseRequestHandler, UDPServer


class Names(UDPServer):
    def __init__(self, *hosts):
        super().__init__(("127.0.0.1", 0), _Answer)
        self.hosts = hosts
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def target(self, port):
        """An address that has gRPC ask this server, and no other."""
        return f"dns://127.0.0.1:{self.server_address[1]}/replicas.test.:{port}"


class _Answer(BaseRequestHandler):
    def handle(self):
        query, line = self.request
        question = query[12 : query.index(0, 12) + 5]
        hosts = self.server.hosts if question[-4:-2] == b"\0\1" else ()  # Only A records exist.
        head = query[:2] + struct.pack("!5H", 0x8580, 1, len(hosts), 0, 0)
        record = struct.pack("!HHHIH", 0xC00C, 1, 1, 0, 4)
        answers = b"".join(record + socket.inet_aton(host) for host in hosts)
        line.sendto(head + question + answers, self.client_address)
