"""Redis's wire format, so that the tests look at a server without the code that they test."""


class Refusal(Exception):
    """An error reply."""


def pack(value):
    if value is None:
        return b"$-1\r\n"
    if isinstance(value, Refusal):
        return f"-{value}\r\n".encode()
    if isinstance(value, str):
        return f"+{value}\r\n".encode()
    if isinstance(value, int):
        return b":%d\r\n" % value
    if isinstance(value, bytes):
        return b"$%d\r\n%b\r\n" % (len(value), value)
    return b"*%d\r\n" % len(value) + b"".join(map(pack, value))


def read(stream):
    line = stream.readline()
    if not line.endswith(b"\r\n"):
        raise ConnectionResetError
    kind, rest = line[:1], line[1:-2].decode()
    if kind == b"+":
        return rest
    if kind == b"-":
        return Refusal(rest)
    if kind == b":":
        return int(rest)
    if rest == "-1":
        return None
    if kind == b"$":
        return stream.read(int(rest) + 2)[:-2]
    return [read(stream) for _ in range(int(rest))]


def request(connection, words):
    connection.sendall(pack([it if isinstance(it, bytes) else str(it).encode() for it in words]))
    with connection.makefile("rb") as stream:
        return read(stream)
