"""What the tests run provtree in: the template's stack, on loopback."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parents[3]
CLI = Path(os.environ.get("PROVTREE_BIN") or ROOT / "target/debug/provtree").resolve()
REGION, ACCOUNT = "us-east-1", "123456789012"
# Seconds after which a wait is taken to be a hang. No test depends on how long anything takes.
TIMEOUT = 90

Json = dict[str, Any]
T = TypeVar("T")


def until(what: str, attempt: Callable[[], T | None]) -> T:
    """Repeats `attempt` until it gives something true."""
    deadline = time.monotonic() + TIMEOUT
    while not (found := attempt()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.05)
    return found
