"""A loopback proxy that mistreats chosen requests. A fleet sends one request at a time."""

import socket
import threading
import time
from contextlib import suppress

import resp
from servers import HOST
from waiting import PATIENCE


def is_script(request):
    return request[0] in (b"EVAL", b"EVALSHA")


def is_commit(request):
    """An exchange has a token, a number, a lease, a label and a cursor, and then any step."""
    return is_script(request) and (b"store" in request[11:12])


class Proxy:
    """`treat(request)` gives the fault for a request: one of the methods below, or None. A retry of
    a request that was cut off always gets through."""

    def __init__(self, server):
        self.server, self.treat = server, lambda request: None
        self.struck, self.held = [], []
        self._retries, self._sockets, self._threads = set(), [], []
        self._listener = socket.create_server((HOST, 0))
        self.url = f"redis://{HOST}:{self._listener.getsockname()[1]}"
        self._acceptor = threading.Thread(target=self._accept)
        self._acceptor.start()

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._acceptor.join()
        self._listener.close()
        for connection in self._sockets:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        for thread in self._threads:
            thread.join()
        for connection in self._sockets:
            connection.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._sockets.append(client)
                server = socket.create_connection((HOST, self.server.port), PATIENCE)
                self._sockets.append(server)
                self._threads.append(threading.Thread(target=self._relay, args=(client, server)))
                self._threads[-1].start()

    def _relay(self, client, server):
        with suppress(OSError), client, server, client.makefile("rb") as requests:
            while True:
                request = resp.read(requests)
                if tuple(request) in self._retries:
                    self._retries.remove(tuple(request))
                    fault = None
                else:
                    fault = self.treat(request)
                (fault or self._forward)(request, client, server)

    def _forward(self, request, client, server):
        client.sendall(resp.pack(resp.request(server, request)))

    def _hang_up(self, request):
        self._retries.add(tuple(request))
        self.struck.append(request)
        raise ConnectionAbortedError

    def lose_reply(self, request, client, server, share=0):
        reply = resp.request(server, request)
        data = resp.pack(reply)
        # A script that the server did not know has not run.
        if isinstance(reply, resp.Refusal):
            client.sendall(data)
        else:
            client.sendall(data[: int(len(data) * share)])
            self._hang_up(request)

    def lose_half_of_reply(self, request, client, server):
        self.lose_reply(request, client, server, share=0.5)

    def hold_request(self, request, client, server):
        self.held.append(request)
        self._hang_up(request)

    def release(self):
        """Lets the requests that were held arrive, and counts those that the server ran."""
        ran = 0
        while self.held:
            with socket.create_connection((HOST, self.server.port), PATIENCE) as server:
                ran += not isinstance(resp.request(server, self.held.pop(0)), resp.Refusal)
        return ran

    def fragments(self, cuts, pause):
        """The fault of a reply that pauses at each of the offsets `cuts(size)`."""

        def fault(request, client, server):
            data, start = resp.pack(resp.request(server, request)), 0
            self.struck.append(request)
            for end in cuts(len(data)):
                client.sendall(data[start:end])
                start = end
                time.sleep(pause)
            client.sendall(data[start:])

        return fault
