"""A client written from the protocol alone, with Python's own Ethereum libraries."""

import hashlib
import secrets
from typing import Any

import requests
from eth_abi.abi import encode
from eth_account import Account
from eth_account.messages import SignableMessage, encode_typed_data
from eth_utils.crypto import keccak

from . import TIMEOUT, Json, dns, until

MESSAGES = {
    "Anchor": "string arId,uint8 artifactType,string manifestHash,string parentArId,string descriptor,"
    "string title,string author,string treeId,string targetArId,bytes extra,bytes32 tokenCommitment",
    "Seal": "string rootArId,string newTreeRoot,string reason",
    "Draw": "string accountArId,bytes32[] anchors",
    "Balance": "string accountArId,uint64 expiresAt",
    "Ownership": "string rootArId,string challenge",
}


class Api:
    def __init__(self, url: str, auth: Any = None) -> None:
        self.url, self.auth = url, auth

    def send(self, method: str, path: str, **options: Any) -> requests.Response:
        return requests.request(method, self.url + path, auth=self.auth, timeout=TIMEOUT, **options)

    def call(self, method: str, path: str, status: int, body: Json | None = None) -> Json:
        reply = self.send(method, path, json=body)
        assert reply.status_code == status, f"{method} {path}: {reply.status_code} {reply.text}"
        return reply.json() if reply.content else {}

    def get(self, path: str, status: int = 200) -> Json:
        return self.call("GET", path, status)

    def post(self, path: str, body: Json, status: int) -> Json:
        return self.call("POST", path, status, body)

    def status(self, order: Json) -> str:
        return str(self.get(f"/orders/{order['order_id']}")["status"])

    def anchored(self, order: Json) -> list[str]:
        """Pays an order at `provtree dev`'s checkout if it has a price, waits, and gives its ids."""
        if order["checkout_url"]:
            assert requests.post(order["checkout_url"], allow_redirects=False, timeout=TIMEOUT).ok
        until("the order is anchored", lambda: self.status(order) == "anchored")
        return ids(order)


class Tree:
    """One ownership token and its tree. The first anchor prepared is the root."""

    def __init__(self, api: Api, keyed: bool = True) -> None:
        self.api, self.keyed, self.config = api, keyed, api.get("/config")
        self.types = {kind["name"]: kind for kind in self.config["types"]}
        self.secret = keccak(secrets.token_bytes(32))
        self.token = f"0x{self.secret.hex()}"
        self.root = ""
        # Each anchor that was prepared, and its EIP-712 digest.
        self.anchors: dict[str, Json] = {}
        self.digests: dict[str, bytes] = {}

    def commitment(self, ar_id: str) -> str:
        return f"0x{keccak(self.secret + ar_id.encode()).hex()}"

    def key(self) -> Any:
        return Account.from_key(keccak(b"provtree/tree-key/v1" + self.secret + self.root.encode()))

    def message(self, name: str, *values: Any) -> SignableMessage:
        fields = [dict(zip(("type", "name"), it.split(), strict=True)) for it in MESSAGES[name].split(",")]
        domain = {"name": "provtree", "version": "1"}
        domain |= {"chainId": self.config["chain_id"], "verifyingContract": self.config["contract"]}
        named = {field["name"]: value for field, value in zip(fields, values, strict=True)}
        return encode_typed_data(domain, {name: fields}, named)

    def sign(self, message: SignableMessage) -> str:
        return f"0x{self.key().sign_message(message).signature.hex()}"

    def claim(self, domain: str) -> Json:
        """Publishes a domain's record for this tree, and gives the fields of the ENTITY that claims it."""
        registry = f"{self.config['chain_id']}:{self.config['contract']}"
        record = f"provtree=1 key={self.key().address} contract={registry}".lower()
        dns.RECORDS[f"_provtree.{domain}"] = record
        return {"entity_domain": domain, "verification_method": "DNS_TXT", "verification_proof": record}

    def anchor(self, ar_id: str, kind: str, data: Json | None = None, target: str = "") -> Json:
        """A child of the root, or of its target. Without `data`, each field gets a value of its own."""
        parent, self.root = target or self.root, self.root or ar_id
        fields, manifest = self.types[kind]["fields"], ar_id
        if kind == "ENTITY":
            data = dict.fromkeys(fields, "") | self.claim(f"{secrets.token_hex(4)}.example")
            manifest = data["verification_proof"]
        data = data or {field: 10 if field == "capacity" else f"{field} of {ar_id}" for field in fields}
        extra = encode(
            ["uint256" if it == "capacity" else "string" for it in fields], [data[it] for it in fields]
        )
        text = {
            "manifest_hash": hashlib.sha256(manifest.encode()).hexdigest(),
            "parent_ar_id": parent,
            "descriptor": f"{kind}-SAMPLE",
            "title": f"Über {kind.lower()} 文書",
            "author": "The tests",
            "tree_id": self.commitment(self.root),
        }
        commitment = self.commitment(ar_id)
        anchor: Json = {
            "ar_id": ar_id,
            "artifact_type": kind,
            "token_commitment": commitment,
            "data": data,
        } | text
        if self.keyed:
            message = self.message(
                "Anchor", ar_id, self.types[kind]["index"], *text.values(), target, extra, commitment
            )
            self.digests[ar_id] = keccak(b"\x19\x01" + message.header + message.body)
            anchor["signature"] = self.sign(message)
            anchor |= {} if parent else {"tree_key": self.key().address}
        self.anchors[ar_id] = anchor
        return anchor

    def prepare(self, *kinds: str) -> Json:
        reserved = self.api.post("/reserve", {"count": len(kinds)}, 201)
        anchors = [self.anchor(ar_id, kind) for ar_id, kind in zip(reserved["ar_ids"], kinds, strict=True)]
        return {"reservation": reserved["reservation"], "anchors": anchors}

    def order(self, *kinds: str, account: "Tree | None" = None) -> Json:
        """`account` is a tree whose root is an ACCOUNT."""
        request = self.prepare(*kinds)
        if account:
            digests = [self.digests[anchor["ar_id"]] for anchor in request["anchors"]]
            signature = account.sign(account.message("Draw", account.root, digests))
            request["account"] = {"ar_id": account.root, "signature": signature}
        return self.api.post("/orders", request, 201)

    def retract(self, target: str, replaced_by: str = "") -> Json:
        reserved = self.api.post("/reserve", {}, 201)
        data = {"reason": "superseded", "replaced_by": replaced_by}
        anchor = self.anchor(reserved["ar_ids"][0], "RETRACTION", data, target)
        request = {key: anchor[key] for key in anchor.keys() - {"artifact_type", "tree_id", "data"}}
        request |= data | {"reservation": reserved["reservation"], "target_ar_id": target}
        return self.api.post(
            "/retractions", request | ({} if self.keyed else {"ownership_token": self.token}), 202
        )

    def seal(self, continuation: str = "") -> Json:
        request = {"root_ar_id": self.root, "continuation": continuation, "reason": "complete"}
        signature = self.sign(self.message("Seal", *request.values()))
        proof = {"signature": signature} if self.keyed else {"ownership_token": self.token}
        return self.api.post("/seals", request | proof, 202)

    def verdict(self, token: str | None = None) -> Json:
        return self.api.post(
            "/verify", {"root_ar_id": self.root, "ownership_token": token or self.token}, 200
        )


def ids(order: Json) -> list[str]:
    return [anchor["ar_id"] for anchor in order["anchors"]]
