"""Bundles that the CLI makes are checked by a program that knows only their documented format."""

import hashlib
import json
import os
import secrets
import subprocess

import pytest
import rlp
from eth_abi.abi import encode
from eth_utils.crypto import keccak

from bundle_checker import Refused, check
from support import CLI, TIMEOUT
from support.chain import Chain, anvil_program
from support.server import listening


@pytest.fixture
def provtree(tmp_path):
    env = {name: value for name, value in os.environ.items() if not name.startswith("PROVTREE_")}
    env |= dict.fromkeys(["HOME", "XDG_CACHE_HOME", "XDG_STATE_HOME"], str(tmp_path))

    def run(*words):
        command = [CLI, *map(str, words)]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, timeout=TIMEOUT)
        assert done.returncode == 0, done
        return done.stdout

    return run


def block_hash(chain, number):
    return chain.call("eth_getBlockByNumber", hex(number), False)["hash"]


@pytest.fixture(scope="module")
def rollup():
    """An OP Stack chain that mines only when it is told to, and a registry on it."""
    options = (
        "--host 127.0.0.1 --silent --optimism --slots-in-an-epoch 1 --order fifo --gas-limit 100000000 --port"
    )
    with listening([anvil_program(), *options.split()]) as url:
        chain = Chain(url)
        contract = chain.deploy(chain.call("eth_accounts")[2:6])
        chain.call("evm_setAutomine", False)
        yield chain, contract


def send(chain, sender, kind, to, data):
    if kind == 0x7E:
        fields = [
            secrets.token_bytes(32),
            bytes.fromhex(sender[2:]),
            bytes.fromhex(to[2:]),
            0,
            0,
            500_000,
            0,
            data,
        ]
        return chain.call("eth_sendRawTransaction", "0x7e" + rlp.encode(fields).hex())
    price = {"gasPrice": hex(10**10)}
    extras = [price, price | {"accessList": []}, {}][kind]
    request = {"from": sender, "to": to, "data": "0x" + data.hex(), "gas": hex(500_000), "type": hex(kind)}
    return chain.call("eth_sendTransaction", request | extras)


def registration(ar_id, content):
    types = ["string", "(uint8,string,string,string,string,string,string)", "bytes", "bytes32"]
    commitment = secrets.token_bytes(32)
    base = (0, hashlib.sha256(content).hexdigest(), "", "", f"Größe {ar_id}", "", f"0x{commitment.hex()}")
    return keccak(text=f"registerContent({','.join(types)})")[:4] + encode(
        types, [ar_id, base, b"", commitment]
    )


@pytest.mark.parametrize("size", [1, 2, 17, 129, 300])
def test_a_block_of_any_size_and_mix_gives_a_bundle(rollup, provtree, tmp_path, size):
    chain, deployment = rollup
    contract, kinds = deployment.split("@")[0], [0x7E, 0, 1, 2]
    senders = chain.call("eth_accounts")[2:6]
    # A key's RLP changes shape at 0, 128 and 256, and the trie forks anew at 16.
    places = {index for index in (0, 1, 15, 16, 127, 128, 256, size - 1) if index < size}
    for index in range(size):
        name = f"{size}-{index}"
        # The others call nothing that exists, so they fail.
        data = registration(name, name.encode()) if index in places else b"\0"
        turn = (index + size - 1) % 4
        # anvil's pool holds one deposit from each sender, so an operator sends only the first.
        if turn == 0 and index in places and index > 3:
            turn = 3
        sender = senders[turn] if turn or index in places else "0x" + secrets.token_hex(20)
        send(chain, sender, kinds[turn], contract, data)
    number = chain.head() + 1
    chain.call("anvil_mine", 3)
    receipts = chain.call("eth_getBlockReceipts", hex(number))
    assert len(receipts) == size
    assert len({receipt["type"] for receipt in receipts}) == min(size, 4)

    for index in places:
        name, known = f"{size}-{index}", block_hash(chain, number)
        made = provtree("bundle", name, "--rpc-url", chain.url, "--contract", deployment)
        assert json.loads(made)["receipts"][0]["index"] == index
        facts = check(json.loads(made), name.encode(), contract, [known])
        assert (facts["title"], facts["block"], facts["tree_key"]) == (f"Größe {name}", number, None)

        (tmp_path / "bundle").write_bytes(made)
        (tmp_path / "file").write_text(name)
        flags = ["--bundle", "bundle", "--contract", contract, "--block-hash", known, "--json"]
        ours = json.loads(provtree("verify", "file", *flags))
        assert facts == {name: ours.get(name) for name in facts}


def test_the_services_bundles_prove_a_file_a_folder_a_member_and_a_private_anchor(dev, provtree, tmp_path):
    chain, contract, api = Chain(dev["rpc_url"]), dev["contract"], ["--api", dev["api_url"]]
    files = {name: secrets.token_bytes(20) for name in ["root", "secret", *(f"set/é {n}" for n in range(5))]}
    (tmp_path / "set").mkdir()
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    provtree("key", "new", "--key-file", "key")

    def register(*words):
        report = provtree("register", *words, *api, "--key-file", "key", "--author", "Acme", "--json")
        return json.loads(report)["anchors"][0]["ar_id"]

    root = register("root")
    folder = register("set", "--folder", "--parent", root, "--input", root)
    private = register("secret", "--private", "--parent", root)
    listing = provtree("hash", "set", "--listing")
    (tmp_path / "listing").write_bytes(listing)
    cases = [
        (root, [], files["root"], None),
        (folder, [], listing, None),
        (folder, ["--listing", "listing"], files["set/é 1"], "é 1"),
        (folder, ["--listing", "listing", "--member", "é 4"], files["set/é 4"], "é 4"),
        (private, ["--key-file", "key"], files["secret"], None),
    ]
    for ar_id, flags, content, member in cases:
        bundle = json.loads(provtree("bundle", ar_id, "--wait", *api, *flags))
        record, first = (json.loads(provtree("verify", each, "--json", *api)) for each in (ar_id, root))
        known = [block_hash(chain, record["block"]), block_hash(chain, first["block"])]

        facts = check(bundle, content, contract, known)
        assert facts.pop("member") == member
        assert facts.pop("tree_key") == record["tree_key"].lower()
        assert facts == {name: record[name] for name in facts}
        for wrong, why in [
            ((content + b"!", contract, known), "does not match"),
            ((content, "0x" + "11" * 20, known), "another contract"),
            ((content, contract, [block_hash(chain, 0)]), "not known"),
        ]:
            with pytest.raises(Refused, match=why):
                check(bundle, *wrong)
