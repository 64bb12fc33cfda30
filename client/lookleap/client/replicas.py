"""Which channel the next call takes."""

import threading
from collections import Counter, deque
from collections.abc import Callable, Sequence

from lookleap.client.transport import Transport


class Replicas:
    """Stays with one address until it fails, since that server has the session in memory.

    A channel that failed is replaced. gRPC would keep its connection to a replica that answers but
    cannot serve, while a new channel looks the name up again and draws among its addresses.
    """

    def __init__(self, addresses: Sequence[str], dial: Callable[[str], Transport]) -> None:
        self.addresses = addresses
        self._dial = dial
        self._line = deque(map(dial, addresses))
        self._users: Counter[Transport] = Counter()
        self._lock = threading.Lock()
        self._closed = False

    def take(self) -> Transport:
        with self._lock:
            self._users[transport := self._line[0]] += 1
        return transport

    async def give_back(self, transport: Transport, failed: bool) -> None:
        """A replaced channel is closed by its last user, so that no other call is cut short."""
        with self._lock:
            if failed and self._line[0] is transport and not self._closed:
                self._line.append(self._dial(self._line.popleft().address))
            self._users[transport] -= 1
            if self._users[transport] or transport in self._line:
                return
            del self._users[transport]
        await transport.close()

    async def close(self) -> None:
        with self._lock:
            self._closed, transports = True, {*self._line, *self._users}
        for transport in transports:
            await transport.close()
