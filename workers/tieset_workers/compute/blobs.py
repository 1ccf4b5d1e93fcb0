"""Passes a large diagram between processes. ``Connection.recv_bytes`` allocates its whole size for each read."""

import os
from multiprocessing.connection import Connection


def send_blob(connection: Connection, blob: bytes | memoryview) -> None:
    """Send a blob, after its length."""
    connection.send(len(rest := memoryview(blob)))
    while rest:
        rest = rest[os.write(connection.fileno(), rest) :]


def receive_blob(connection: Connection) -> memoryview:
    """Return the blob that ``send_blob`` sent."""
    rest = blob = memoryview(bytearray(connection.recv()))
    while rest:
        if not (count := os.readv(connection.fileno(), [rest])):
            raise EOFError
        rest = rest[count:]
    return blob
