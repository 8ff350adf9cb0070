"""The commands of docs/deploy.md, run as they are written, and `admin doctor` against the template."""

import json
import re
import subprocess
from contextlib import ExitStack

import pytest

from support import CLI, ROOT, TIMEOUT
from support.chain import Chain, anvil_program
from support.client import Tree, ids
from support.cloud import Cloud
from support.kms import Key
from support.server import listening
from support.store import dynamodb_local
from support.template import load
from support.terminal import Terminal

PAGE = (ROOT / "docs/deploy.md").read_text()
BLOCKS = {
    section.split("\n")[0]: re.findall(r"```sh\n(.*?)```", section, re.S)
    for section in re.split(r"^#+ ", PAGE, flags=re.M)
}
INPUTS, FUNCTIONS = BLOCKS["1. Name your inputs"]
(MAKE_KEYS,), (CONTRACT,), (STACK,), (TRY_IT,) = (
    blocks for heading, blocks in BLOCKS.items() if re.match(r"[2-5]\. ", heading)
)
(GO_LIVE,), (SAFE,), (VERIFY_ONLY,) = (
    BLOCKS[heading] for heading in ("Go live", "Let a Safe own the contract", "Verify-only")
)
NEW_KEY, USE_BOTH, SWEEP = BLOCKS["Rotate"]
(UPGRADE,), (MEND, RECHECK) = BLOCKS["Upgrade"], BLOCKS["From f5ae8e9"]


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    """DynamoDB, and chains with the ids of Base Sepolia and Base."""
    with ExitStack() as running:
        options = ["--host", "127.0.0.1", "--silent", "--slots-in-an-epoch", "1", "--chain-id"]
        commands = ([anvil_program(), *options, chain_id, "--port"] for chain_id in ("84532", "8453"))
        chains = [Chain(running.enter_context(listening(command))) for command in commands]
        yield running.enter_context(dynamodb_local(tmp_path_factory.mktemp("store"))), *chains


@pytest.fixture
def terminal(services, tmp_path):
    dynamodb, *chains = services

    def deploy(chain, keys, **parameters):
        return Cloud(tmp_path, dynamodb, chain, keys, **parameters)

    with Terminal(tmp_path, deploy, chains) as terminal:
        name_inputs(terminal, INPUTS + FUNCTIONS, chains[0])
        yield terminal
        for cloud in terminal.clouds.values():
            cloud.check()


def name_inputs(terminal, block, chain):
    """Fills in what the page leaves to its reader."""
    chain.call("anvil_mine", 2)
    block = block.replace("https://...", chain.url).replace("0x...", Key().address)
    terminal.run(re.sub(r"sk_\w+\.\.\.", terminal.stripe.key, block))


def make_keys(terminal, block, chain):
    for address in terminal.run(block).split():
        chain.fund(address)


def deploy_all(terminal, chain):
    make_keys(terminal, MAKE_KEYS, chain)
    assert terminal.run(CONTRACT).endswith(terminal.value("CONTRACT") + "\n")
    terminal.run(STACK)
    terminal.cloud.ingest()
    return terminal.cloud


def failed(printed):
    return re.findall(r"^failed +([^:]+):", printed, re.M)


def test_every_block_but_the_build_is_run_here():
    source = (ROOT / "tests/python/test_deploy.py").read_text()
    named = {name: block for name, block in globals().items() if name.isupper() and isinstance(block, str)}
    run = {block for name, block in named.items() if len(re.findall(rf"\b{name}\b", source)) > 1}
    assert [block for blocks in BLOCKS.values() for block in blocks if block not in run] == BLOCKS["Build"]


def test_nothing_is_spent_while_an_input_is_wrong(terminal, services):
    chain = services[1]
    terminal.run(MAKE_KEYS)
    assert failed(terminal.run(CONTRACT, succeeds=False)) == ["owner, balance", "wallet 1, balance"]
    for key in terminal.keys.values():
        chain.fund(key.address)
    head = chain.head()
    for variable, check in [
        ("EMAIL", "parameters, values"),
        ("CHAIN_ID", "parameters, values"),
        ("OPERATOR", "parameters, values"),
        ("OWNER", "owner, key"),
        ("RECOVERY", "recovery, address"),
        ("PROVTREE_RPC_URL", "nodes, urls"),
        ("PROVTREE_STRIPE_KEY", "stripe, key"),
    ]:
        assert failed(terminal.run(f"(unset {variable}\n{CONTRACT})", succeeds=False)) == [check], variable
    assert chain.head() == head


def test_a_testnet_stack_and_then_a_live_one_each_anchor_a_file(terminal, services):
    _, testnet, base = services

    def anchors_a_file(chain):
        cloud = deploy_all(terminal, chain)
        printed = terminal.run_beside_the_stack(TRY_IT)
        assert " 0 failed, 0 unchecked, 0 skipped." in printed
        (record,) = json.loads(terminal.run("provtree verify README.md --json"))["anchors"]
        assert record["registrant"] == cloud.keys[0].address.lower()

    anchors_a_file(testnet)
    name_inputs(terminal, GO_LIVE, base)
    make_keys(terminal, MAKE_KEYS, base)
    assert failed(terminal.run(CONTRACT, succeeds=False)) == ["stripe, mode"]
    terminal.stripe.key = terminal.stripe.key.replace("test", "live")
    name_inputs(terminal, GO_LIVE, base)
    anchors_a_file(base)
    assert [session["livemode"] for session in terminal.stripe.sessions.values()] == [False, True]

    safe = base.call("eth_accounts")[3]
    printed = terminal.run(f"SAFE={safe}\n{SAFE}")
    base.call(
        "eth_sendTransactionSync", {"from": safe} | dict(re.findall(r"^  (to|data) +(\w+)", printed, re.M))
    )
    assert (
        json.loads(terminal.run('provtree admin owner show --contract "$CONTRACT" --json'))["owner"] == safe
    )

    terminal.run(VERIFY_ONLY)
    terminal.cloud.ingest()
    terminal.run('provtree verify README.md && provtree admin doctor "$PARAMETERS"')


def test_a_stack_is_upgraded_and_its_operator_key_replaced(terminal, services):
    chain = services[1]
    cloud = deploy_all(terminal, chain)
    (old,), (endpoint,) = cloud.keys, terminal.stripe.endpoints
    # As the release's own page set it up, but with a wallet that was added for one role.
    events = [it for it in endpoint["enabled_events"] if "dispute" not in it and it != "refund.created"]
    endpoint |= {"api_version": None, "enabled_events": events}
    as_owner = '--contract "$CONTRACT" --kms-key "$OWNER"'
    terminal.run(f"provtree admin operators remove {old.address} --role entity {as_owner}")
    terminal.run(UPGRADE)
    faults = failed(terminal.run(RECHECK, succeeds=False))
    assert faults == ["wallet 1, roles", "webhook, version", "webhook, events"]
    terminal.run(MEND)
    terminal.stripe.endpoints.remove(endpoint)
    terminal.run(RECHECK)

    cloud.anchor(Tree(cloud.api).order("CODE"))
    make_keys(terminal, NEW_KEY, chain)
    terminal.run(USE_BOTH)
    cloud.finalise()
    terminal.run(SWEEP)
    (new,) = cloud.keys
    assert int(chain.call("eth_getBalance", old.address, "latest"), 16) == 0
    assert int(chain.call("eth_getBalance", new.address, "latest"), 16) > 1.9 * 10**18
    (ar_id,) = ids(cloud.anchor(Tree(cloud.api).order("CODE")))
    assert cloud.api.get(f"/verify/{ar_id}")["registrant"] == new.address.lower()
    terminal.run(RECHECK)


def refused_parameters(values):
    command = [CLI, "admin", "doctor", "--json", *(f"{name}={value}" for name, value in values.items())]
    done = subprocess.run(command, env={}, capture_output=True, text=True, timeout=TIMEOUT)
    checks = json.loads(done.stdout)["checks"]
    faults = (it for it in checks if (it["subject"], it["status"]) == ("parameters", "failed"))
    return {fault["detail"].split()[0] for fault in faults} & values.keys()


def test_doctor_takes_the_parameters_that_the_template_takes():
    """A new parameter needs a row in cli/src/commands/admin/doctor/parameters.rs."""
    declared = load("template.yaml")["Parameters"]

    def each(rule, change=lambda value: value):
        return {name: change(rules[rule]) for name, rules in declared.items() if rule in rules}

    # The template's own rule refuses a full stack with no key.
    assert refused_parameters(each("Default", lambda value: '""' if value == "" else value)) == {"KmsKeys"}
    for rule, step in ("MinValue", -1), ("MaxValue", 1):
        assert not refused_parameters(each(rule))
        beyond = {name: value + step for name, value in each(rule).items()}
        assert refused_parameters(beyond) == beyond.keys()
    for turn in range(max(each("AllowedValues", len).values())):
        assert not refused_parameters(
            {name: it[turn % len(it)] for name, it in each("AllowedValues").items()}
        )
    assert refused_parameters(dict.fromkeys(declared, "?")) == declared.keys()
