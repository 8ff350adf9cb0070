"""`provtree dev` against its own OpenAPI document."""

import subprocess
import sys
import time
from pathlib import Path

import requests
import schemathesis
from schemathesis.specs.openapi import checks

from support import TIMEOUT, payments, until
from support.client import Api, Tree

CHECKS = [
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]


def test_generated_requests_get_no_5xx_and_no_reply_outside_the_spec(dev, tmp_path):
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{dev['api_url']}/openapi.json"]
    command += ["--checks", ",".join(["not_a_server_error", *CHECKS])]
    command += [
        "--header",
        f"Authorization: Bearer {dev['admin_token']}",
        "--phases",
        "examples,coverage,fuzzing",
    ]
    command += [
        "--seed",
        "1",
        "--max-examples",
        "50",
        "--generation-database",
        "none",
        "--max-redirects",
        "0",
    ]
    done = subprocess.run(
        [*command, "--suppress-health-check", "all"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_success_of_every_operation_fits_the_spec(dev):
    """Generated requests know no real id or signature, so they seldom get past a 4xx."""
    schema, succeeded = schemathesis.openapi.from_url(f"{dev['api_url']}/openapi.json"), set()

    class Checked(Api):
        def send(self, method, path, **options):
            reply, operation = (
                super().send(method, path, **options),
                schema.find_operation_by_path(method, path.split("?")[0]),
            )
            operation.Case().validate_response(reply, checks=[getattr(checks, name) for name in CHECKS])
            succeeded.update([operation.label] if reply.ok else [])
            return reply

    api, operator = Checked(dev["api_url"]), Checked(dev["api_url"], dev["operator"].auth)
    account, tree = Tree(api), Tree(api)
    api.anchored(account.order("ACCOUNT"))
    root, child = api.anchored(tree.order("CODE", "DATA", account=account))
    (leaf,) = api.anchored(tree.retract(child))
    api.anchored(operator.post("/admin/gated", tree.prepare("PROOF"), 202))
    flag = api.post("/flags", {"ar_id": child, "reason": "Copied"}, 202)

    expiry = int(time.time()) + 600
    consent = (
        f"expires_at={expiry}&signature={account.sign(account.message('Balance', account.root, expiry))}"
    )
    assert api.get(f"/accounts/{account.root}?{consent}")["used"] == 2
    proof = {
        "root_ar_id": root,
        "challenge": "now",
        "signature": tree.sign(tree.message("Ownership", root, "now")),
    }
    assert api.post("/verify/ownership", proof, 200)["owner"]
    assert api.post("/verify", {"ar_id": child, "ownership_token": tree.token}, 200)["verdict"] == "initiated"

    for ruling, status in [("review", 200), ("void", 410), ("affirm", 200)]:
        api.anchored(operator.post(f"/admin/{ruling}", {"target_ar_id": child}, 202))
        api.get(f"/verify/{child}", status)
        api.get(f"/verify/hash/{tree.anchors[child]['manifest_hash']}")
        for path in (f"/tree/{root}", f"/tree/{root}/commitments", f"/priority?a={root}&b={account.root}"):
            api.get(path)
        for path in (f"/lineage/{leaf}", f"/graph/{leaf}", f"/derived/{root}", "/roots"):
            api.send("GET", path)
        assert tree.verdict()["authenticated"]
    api.anchored(tree.seal())
    until("the bundle", lambda: api.send("GET", f"/bundle/{root}").ok)

    disputed = Tree(api).order("NOTE")
    api.anchored(disputed)
    for step in ("dispute", "dispute/lost"):
        requests.post(f"{disputed['checkout_url']}/{step}", timeout=TIMEOUT).raise_for_status()
    operator.post(f"/admin/orders/{disputed['order_id']}/write-off", {"reason": "Lost"}, 200)

    for path in (
        "flags",
        "orders",
        "stuck",
        "payments",
        "anchors",
        "repeats",
        "reindex",
        f"accounts/{account.root}",
    ):
        operator.get(f"/admin/{path}")
    operator.call("DELETE", f"/admin/flags/{flag['flag_id']}", 204)
    operator.post("/admin/reindex", {}, 202)
    event = payments.completed("cs_not_ours", 100)
    headers = {"stripe-signature": payments.signature(event, dev["webhook_secret"])}
    api.send("POST", "/webhooks/stripe", data=event, headers=headers)
    api.get("/health")
    assert succeeded == {operation.ok().label for operation in schema.get_all_operations()}
