"""The limits on each client, as API Gateway and the edge tell clients apart, and how our CLI meets them."""

import json
import subprocess

import pytest
import requests

from support import CLI, TIMEOUT, dns
from support.client import Tree, ids
from support.server import Reply, Request, json_reply, running


def flag(door, peer, **headers):
    """The status of a flag, of which a client gets one at once when ClientLimit is 4."""
    body = json.dumps({"ar_id": "none", "reason": "Copied"}).encode()
    headers = {name.replace("_", "-"): value for name, value in headers.items()} | {"host": "127.0.0.1"}
    return door(Request("POST", "/flags", headers, body, peer)).status


def cli(*words):
    return subprocess.run([CLI, *words], capture_output=True, text=True, timeout=TIMEOUT)


def test_a_client_is_its_connections_address_whatever_headers_it_sends(deploy):
    with deploy(ClientLimit=4) as cloud:
        cloud.ingest()
        forged = {"x_forwarded_for": "192.0.2.9", "cloudfront_viewer_address": "192.0.2.9:1"}
        assert flag(cloud.at_origin, "192.0.2.1") == 404
        assert flag(cloud.at_origin, "192.0.2.1", provtree_edge_secret="", **forged) == 429
        assert flag(cloud.at_origin, "192.0.2.1:4711") == 429
        assert flag(cloud.at_origin, "192.0.2.9") == 404
        assert [flag(cloud.at_origin, f"2001:db8::{n}") for n in (1, 2)] == [404, 429]
        counts = cloud.tables["Orders"].items("client#")
        assert len(counts) == 3
        assert all(int(it["ttl"]["N"]) >= int(it["doc"]["S"]) / 1000 for it in counts)
        cloud.check()


@pytest.fixture(scope="module")
def edged(deploy):
    with deploy(Edge="cloudfront", ClientLimit=4) as cloud:
        cloud.ingest()
        yield cloud
        cloud.check()


def test_behind_the_edge_a_client_is_whoever_called_the_edge(edged):
    assert [flag(edged.at_edge, peer) for peer in ("192.0.2.1", "192.0.2.2", "2001:db8::1")] == [404] * 3
    assert flag(edged.at_edge, "192.0.2.1", cloudfront_viewer_address="192.0.2.9:1") == 429
    assert flag(edged.at_edge, "2001:db8::2", provtree_edge_secret="guess") == 429


def test_the_origin_refuses_whoever_goes_round_the_edge(edged):
    for headers in ({}, {"provtree-edge-secret": ""}, {"provtree-edge-secret": "0" * 48}):
        for method, path in [("GET", "/"), ("GET", "/health"), ("POST", "/reserve"), ("POST", "/flags")]:
            problem = edged.api.send(method, path, headers=headers).json()
            assert (problem["status"], problem["code"]) == (403, "edge_required")
            assert problem["service_url"] == edged.edge.url
    preflight = {"origin": "http://127.0.0.1", "access-control-request-method": "POST"}
    assert edged.edge.send("OPTIONS", "/orders", headers=preflight).status_code == 204


def test_stripe_and_the_operator_still_call_the_origin_and_the_cli_finds_the_edge(edged):
    order = Tree(edged.edge).order("CODE")
    edged.pay(order)
    edged.wake()
    edged.ingest()
    assert [it["order_id"] for it in edged.operator.get("/admin/orders")["items"]] == [order["order_id"]]
    done = cli("verify", *ids(order), "--api", edged.api.url)
    assert done.returncode == 0, done.stderr


def test_the_cli_waits_as_long_as_a_429_says_and_gives_up_on_a_longer_wait(cloud):
    (ar_id,) = ids(cloud.anchor(Tree(cloud.api).order("NOTE")))
    problem = json.dumps(
        {"status": 429, "code": "too_many_requests", "title": "", "detail": "come back later"}
    )
    refusals = [
        json_reply(429, {"message": "Too Many Requests"}),
        Reply(429, problem.encode(), {"retry-after": "1"}),
    ]
    url = cloud.serve(lambda request: refusals.pop() if refusals else cloud.at_origin(request))
    done = cli("flag", ar_id, "--reason", "Copied", "--api", url)
    assert (done.returncode, refusals) == (0, []), done.stderr
    assert "waiting 1 s" in done.stderr

    refusals.append(Reply(429, problem.encode(), {"retry-after": "86400"}))
    done = cli("flag", ar_id, "--reason", "Copied", "--api", url)
    assert done.returncode == 6
    assert "come back later" in done.stderr


def test_dev_limits_loopback_only_when_asked(dev, dev_environment, tmp_path):
    def statuses(url):
        return [requests.post(f"{url}/reserve", timeout=TIMEOUT).status_code for _ in range(6)]

    assert statuses(dev["api_url"]) == [201] * 6
    command = [CLI, "dev", "--port", "0", "--data", tmp_path, "--json", "--client-limit", "2"]
    with running(command, stdout=subprocess.PIPE, env=dev_environment) as process:
        assert statuses(json.loads(process.stdout.readline())["api_url"]) == [201] * 5 + [429]


def test_a_deployed_stack_asks_dns_before_it_takes_a_claim(cloud):
    tree = Tree(cloud.api)
    request = tree.prepare("CODE", "ENTITY")
    name = f"_provtree.{request['anchors'][1]['data']['entity_domain']}"
    record = dns.RECORDS.pop(name)
    assert cloud.api.post("/orders", request, 403)["code"] == "domain_not_vouching"
    dns.RECORDS[name] = record
    assert cloud.anchor(cloud.api.post("/orders", request, 201))["status"] == "anchored"
