"""A small HTTP server on loopback, and other programs' servers."""

import json
import socket
import ssl
import subprocess
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from . import TIMEOUT, until


@dataclass
class Request:
    method: str
    target: str
    headers: dict[str, str]
    body: bytes
    # The address that the connection comes from.
    peer: str = "127.0.0.1"


@dataclass
class Reply:
    status: int
    body: bytes = b""
    headers: dict[str, str] = field(default_factory=dict)


def json_reply(status: int, body: Any, kind: str = "application/json") -> Reply:
    return Reply(status, json.dumps(body).encode(), {"content-type": kind})


class Server:
    # What any handler has raised. Every test ends by checking that this is empty.
    crashes: list[str] = []  # noqa: RUF012

    def __init__(self, handle: Callable[[Request], Reply], tls: ssl.SSLContext | None = None) -> None:
        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            disable_nagle_algorithm = True

            def handle(self) -> None:
                with suppress(ConnectionError, ssl.SSLError):
                    super().handle()

            def serve(self) -> None:
                length = int(self.headers.get("content-length", 0))
                headers = {name.lower(): ",".join(self.headers.get_all(name, [])) for name in self.headers}
                # A function that reaches its deadline hangs up, perhaps in the middle of a request.
                if len(body := self.rfile.read(length)) < length:
                    raise ConnectionError
                try:
                    reply = handle(Request(self.command, self.path, headers, body, self.client_address[0]))
                except Exception:
                    Server.crashes.append(traceback.format_exc())
                    reply = Reply(500)
                self.send_response(reply.status)
                for name, value in (reply.headers | {"content-length": str(len(reply.body))}).items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(b"" if self.command == "HEAD" else reply.body)

            do_GET = do_HEAD = do_POST = do_PUT = do_PATCH = do_DELETE = do_OPTIONS = serve

            def log_message(self, format: str, *args: Any) -> None:
                pass

        class Listener(ThreadingHTTPServer):
            request_queue_size = 128

        self.listener = Listener(("127.0.0.1", 0), Handler)
        self.address = f"127.0.0.1:{self.listener.server_port}"
        self.url = f"{'https' if tls else 'http'}://{self.address}"
        if tls:
            self.listener.socket = tls.wrap_socket(self.listener.socket, server_side=True)
        threading.Thread(target=self.listener.serve_forever, args=[0.02], daemon=True).start()

    def close(self) -> None:
        self.listener.shutdown()
        self.listener.server_close()


@contextmanager
def running(command: list[Any], **options: Any) -> Iterator["subprocess.Popen[str]"]:
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, text=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(TIMEOUT)
            finally:
                process.kill()


@contextmanager
def listening(command: list[Any], **options: Any) -> Iterator[str]:
    """Runs a command with a free port as its last argument, and gives its URL once it listens."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]

    def answers() -> bool:
        assert process.poll() is None, f"{command[0]} has ended"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with running([*command, str(port)], stdout=subprocess.DEVNULL, **options) as process:
        until(f"{command[0]} listens", answers)
        yield f"http://127.0.0.1:{port}"
