"""anvil, and the registry on it."""

import json
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import requests
from eth_abi.abi import encode
from eth_utils.crypto import keccak

from . import ROOT, TIMEOUT, until
from .server import Reply, Request, json_reply, listening


def anvil_program() -> Path:
    (program,) = (ROOT / "infra/contracts/node_modules/@foundry-rs").glob("anvil-*/bin/anvil")
    return program


class Chain:
    def __init__(self, url: str) -> None:
        self.url = url
        self.id = int(self.call("eth_chainId"), 16)
        self.sending = threading.Lock()

    def call(self, method: str, *params: Any) -> Any:
        request = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        reply = requests.post(self.url, json=request, timeout=TIMEOUT).json()
        assert "error" not in reply, reply
        return reply["result"]

    def relay(self, request: Request) -> Reply:
        """Serves as another provider of this chain."""
        return json_reply(200, requests.post(self.url, json=json.loads(request.body), timeout=TIMEOUT).json())

    def relay_in_turn(self, request: Request) -> Reply:
        """Takes one transaction at a time: anvil can strand one that arrives while another is being mined."""
        if b"eth_sendRawTransaction" not in request.body:
            return self.relay(request)
        with self.sending:
            reply = self.relay(request)
            until("it is mined", lambda: self.call("txpool_status")["pending"] == "0x0")
            return reply

    def head(self) -> int:
        return int(self.call("eth_blockNumber"), 16)

    def fund(self, address: str, wei: int = 10**18) -> None:
        self.call("anvil_setBalance", address, hex(wei))

    def deploy(self, operators: list[str]) -> str:
        """Gives the new registry as ADDRESS@BLOCK."""
        owner, recovery = self.call("eth_accounts")[:2]
        code = json.loads((ROOT / "shared/artifacts/Provtree.json").read_text())["bytecode"]
        code += encode(["address", "address[]"], [recovery, operators]).hex()
        receipt = self.call("eth_sendTransactionSync", {"from": owner, "data": code})
        return f"{receipt['contractAddress']}@{int(receipt['blockNumber'], 16)}"

    def register(self, operator: str, contract: str, title: str, ar_id: str = "", parent: str = "") -> str:
        """Anchors an open root by calling the contract itself, past the service and its limits."""
        ar_id, commitment = ar_id or f"direct-{secrets.token_hex(4)}", secrets.token_bytes(32)
        types = ["string", "(uint8,string,string,string,string,string,string)", "bytes", "bytes32"]
        base = (0, "hash", parent, "", title, "", f"0x{commitment.hex()}")
        selector = keccak(text=f"registerContent({','.join(types)})")[:4]
        data = selector + encode(types, [ar_id, base, b"", commitment])
        self.call("anvil_impersonateAccount", operator)
        receipt = self.call(
            "eth_sendTransactionSync", {"from": operator, "to": contract, "data": f"0x{data.hex()}"}
        )
        assert receipt["status"] == "0x1"
        return ar_id


@contextmanager
def anvil(epoch: int = 1) -> Iterator[Chain]:
    """It mines once for each transaction, at Base's least fee. Two more epochs make a block final."""
    options = [
        "--host",
        "127.0.0.1",
        "--silent",
        "--slots-in-an-epoch",
        str(epoch),
        "--base-fee",
        "5000000",
        "--port",
    ]
    with listening([anvil_program(), *options]) as url:
        yield Chain(url)
