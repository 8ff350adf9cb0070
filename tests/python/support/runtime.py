"""One function's process, behind the Lambda Runtime API."""

import json
import queue
import subprocess
import threading
import time
import uuid
from pathlib import Path
from typing import Any

from . import TIMEOUT, Json, until
from .server import Reply, Request, Server, json_reply

PREFIX = "/2018-06-01/runtime/invocation/"
# The most that an event or a reply may take, as Lambda's own refusal states it.
PAYLOAD_BYTES = 6_291_556


class FunctionError(Exception):
    """The handler failed, its reply was too large, or the process ended."""


class Function:
    """Like Lambda, it starts the process at the first event, and gives it one event at a time."""

    def __init__(self, folder: Path, arn: str, environment: dict[str, str], log: Path) -> None:
        self.folder, self.arn, self.environment, self.log = folder, arn, environment, log
        self.process: subprocess.Popen[bytes] | None = None
        self.turn = threading.Lock()
        self.request_id = ""
        # The size of each reply that it has handed over.
        self.reply_bytes: list[int] = []
        log.touch()

    def start(self) -> "subprocess.Popen[bytes]":
        events: queue.Queue[tuple[Json, float] | None] = queue.Queue()
        outcomes: queue.Queue[tuple[str, bytes]] = queue.Queue()

        ready = self.ready = threading.Event()

        def handle(request: Request) -> Reply:
            if request.target != f"{PREFIX}next":
                request_id, outcome = request.target.removeprefix(PREFIX).split("/")
                assert request_id == self.request_id
                self.reply_bytes.append(len(request.body))
                if len(request.body) > PAYLOAD_BYTES:
                    outcomes.put(("error", b"Function.ResponseSizeTooLarge"))
                    return json_reply(413, {"errorType": "RequestEntityTooLarge"})
                outcomes.put((outcome, request.body))
                return Reply(202)
            ready.set()
            if (taken := events.get()) is None:
                return Reply(500)
            headers = {
                "content-type": "application/json",
                "lambda-runtime-aws-request-id": self.request_id,
                "lambda-runtime-deadline-ms": str(int((time.time() + taken[1]) * 1000)),
                "lambda-runtime-invoked-function-arn": self.arn,
            }
            return Reply(200, json.dumps(taken[0]).encode(), headers)

        self.events, self.outcomes, self.api = events, outcomes, Server(handle)
        runtime = {"AWS_LAMBDA_RUNTIME_API": self.api.address, "LAMBDA_TASK_ROOT": str(self.folder)}
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                [self.folder / "bootstrap"],
                env=self.environment | runtime,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        return self.process

    def starts(self) -> bool:
        """Whether it gets as far as asking for an event. If not, it must exit with a failure."""
        process = self.start()
        until("it starts or ends", lambda: self.ready.is_set() or process.poll() is not None)
        assert process.returncode in (None, 1)
        return self.ready.is_set()

    def invoke(self, event: Json, seconds: float) -> Any:
        with self.turn:
            process, self.request_id = self.process or self.start(), str(uuid.uuid4())
            self.events.put((event, seconds))
            hung = time.monotonic() + seconds + TIMEOUT
            while process.poll() is None and time.monotonic() < hung:
                try:
                    outcome, body = self.outcomes.get(timeout=0.02)
                except queue.Empty:
                    continue
                if outcome != "response":
                    raise FunctionError(body.decode())
                return json.loads(body)
            self.stop()
            raise FunctionError(f"exit status {process.returncode}: {self.log.read_text()[-1000:]}")

    def stop(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()
            self.events.put(None)
            self.api.close()
            self.process = None

    def lines(self) -> list[Json]:
        """Its log. A line that is not JSON is an error."""
        return [json.loads(line) for line in self.log.read_text().split("\n")[:-1]]
