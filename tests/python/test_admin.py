"""`provtree admin` against a deployed stack: KMS keys, and requests signed with SigV4."""

import json
import os
import subprocess

from support import CLI, REGION, TIMEOUT
from support.client import Tree, ids
from support.gateway import OPERATOR
from support.kms import Key

# It is public, and owns the registries that the tests deploy.
ANVILS_FIRST_KEY = "0xac0974bec39a17e36ba4a6b4d238ff944bacb478cbed5efcae784d7bf4f2ff80"


def admin(cloud, *arguments, code=0, owner=False, secret=OPERATOR.secret_key):
    environment = {
        "AWS_ACCESS_KEY_ID": OPERATOR.access_key,
        "AWS_SECRET_ACCESS_KEY": secret,
        "AWS_SESSION_TOKEN": "dummy/session+token=",
        "AWS_REGION": REGION,
        "AWS_ENDPOINT_URL": cloud.aws_url,
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "PROVTREE_API": cloud.api.url,
        "PROVTREE_RPC_URL": cloud.chain.url,
    }
    if owner:
        environment["PROVTREE_OWNER_KEY"] = ANVILS_FIRST_KEY
    command = [CLI, "admin", *arguments, "--json"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=TIMEOUT)
    assert done.returncode == code, done.stdout + done.stderr
    return json.loads(done.stdout) if done.stdout else done.stderr


def test_key_address_is_the_kms_keys(cloud):
    (key,) = cloud.keys
    assert admin(cloud, "key-address", key.arn)["address"].lower() == key.address.lower()
    assert "KMS" in admin(cloud, "key-address", Key().arn, code=6)


def test_a_registry_deployed_with_a_kms_owner_takes_a_new_operator_key(cloud, deploy):
    owner = Key()
    cloud.aws.keys[owner.arn] = owner
    cloud.chain.fund(owner.address)
    made = admin(
        cloud, "deploy", "--kms-key", owner.arn, "--recovery", Key().address, "--operator", Key().address
    )

    with deploy(Contracts=f"{made['contract']}@{made['deploy_block']}") as new:
        wallet = new.keys[0].address
        admin(cloud, "operators", "add", wallet, "--contract", made["contract"], "--kms-key", owner.arn)
        new.ingest()
        (ar_id,) = ids(new.anchor(Tree(new.api).order("CODE")))
        assert new.api.get(f"/verify/{ar_id}")["registrant"] == wallet.lower()

        # The audit pages through the orders, the payments and the index with signed requests.
        new.finalise()
        new.ingest()
        admin(new, "audit", "--contract", new.stack.values["Contracts"])
        new.stripe.sessions.clear()
        admin(new, "audit", "--contract", new.stack.values["Contracts"], code=1)
        new.check()


def test_a_wallet_that_is_no_longer_an_operator_gets_no_new_work(cloud, deploy):
    with deploy(wallets=2) as new:
        new.ingest()
        contract = new.stack.values["Contracts"].split("@")[0]
        for old, kept in (new.keys, new.keys[::-1]):
            admin(cloud, "operators", "add", kept.address, "--contract", contract, owner=True)
            admin(cloud, "operators", "remove", old.address, "--contract", contract, owner=True)
            for ar_id in ids(new.anchor(Tree(new.api).order("CODE", "DATA"))):
                assert new.api.get(f"/verify/{ar_id}")["registrant"] == kept.address.lower()
        new.check()


def test_signed_requests_pass_the_gateway_and_wrongly_signed_ones_do_not(cloud):
    (ar_id,) = ids(cloud.anchor(Tree(cloud.api).order("MEDIA")))
    flag = cloud.api.post("/flags", {"ar_id": ar_id, "reason": "It is mine"}, 202)
    assert flag["flag_id"] in json.dumps(admin(cloud, "flags"))
    assert flag["flag_id"] not in json.dumps(admin(cloud, "flags", "--dismiss", flag["flag_id"]))
    admin(cloud, "stuck", "--older-than", "86400")
    admin(cloud, "review", ar_id, "--no-wait", code=4)
    cloud.wake()
    cloud.ingest()
    assert cloud.api.get(f"/verify/{ar_id}")["status"] == "under_review"
    assert "403" in admin(cloud, "flags", secret="another", code=6)
