"""An operator's shell, in which `aws`, `sam` and Stripe's address lead to stand-ins on loopback."""

import json
import os
import re
import secrets
import shutil
import subprocess
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

from . import CLI, REGION, ROOT, TIMEOUT, payments
from .chain import Chain
from .cloud import Cloud
from .gateway import OPERATOR
from .kms import Key
from .runtime import FunctionError
from .server import Reply, Request, Server, json_reply
from .template import Stack

# Each passes its words, and then any input, to the test.
STAND_IN = """#!/bin/bash
{{ printf '%s\\0' "$@"; case "$*" in *file:///dev/stdin*) cat ;; esac; }} |
    exec {curl} --fail-with-body --silent --data-binary @- {url}/{name}
"""
CURL = """#!/bin/bash
case "$*" in *https://api.stripe.com/*) ;; *) echo "curl may only call Stripe" >&2 && exit 1 ;; esac
exec {curl} "${{@/#https:\\/\\/api.stripe.com/$PROVTREE_STRIPE_URL}}"
"""


class Terminal(ExitStack):
    """It keeps its variables and functions from one script to the next, as one shell would."""

    def __init__(self, folder: Path, deploy: Callable[..., Cloud], chains: list[Chain]) -> None:
        super().__init__()
        self.folder, self.deploy, self.chains = folder, deploy, {str(chain.id): chain for chain in chains}
        self.stripe = payments.Stripe()
        self.keys: dict[str, Key] = {}
        self.clouds: dict[str, Cloud] = {}
        self.parameters: dict[str, dict[str, Any]] = {}
        self.url, self.stripe_url = self.serve(self.handle), self.serve(self.at_stripe)

        programs, curl = folder / "bin", shutil.which("curl")
        programs.mkdir()
        scripts = {name: STAND_IN.format(curl=curl, url=self.url, name=name) for name in ("aws", "sam")}
        for name, script in (scripts | {"curl": CURL.format(curl=curl)}).items():
            (programs / name).write_text(script)
            (programs / name).chmod(0o755)
        (programs / "provtree").symlink_to(CLI)
        (folder / "state").touch()
        shutil.copy(ROOT / "README.md", folder)
        self.environment = {
            "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
            "HOME": str(folder),
            "no_proxy": "127.0.0.1",
            "AWS_ACCESS_KEY_ID": OPERATOR.access_key,
            "AWS_SECRET_ACCESS_KEY": OPERATOR.secret_key,
            "AWS_REGION": REGION,
            "AWS_ENDPOINT_URL": self.url,
            "PROVTREE_STRIPE_URL": self.stripe_url,
            "PROVTREE_DNS": os.environ["PROVTREE_DNS"],
        }

    def serve(self, handle: Callable[[Request], Reply]) -> str:
        server = Server(handle)
        self.callback(server.close)
        return server.url

    def run(self, script: str, succeeds: bool = True) -> str:
        """Gives all that the script prints. It stops at the first command that fails."""
        save = "trap '{ declare -f; declare -p ${!PROVTREE_*} $(compgen -v | grep -xFf names); } >state' EXIT"
        with (self.folder / "names").open("a") as names:
            names.writelines(f"{name}\n" for name in re.findall(r"\b([A-Z_]+)=", script))
        done = subprocess.run(
            ["bash", "-eo", "pipefail", "-c", f". ./state\n{save}\n{script}"],
            cwd=self.folder,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=TIMEOUT * 2,
        )
        assert (done.returncode == 0) == succeeds, done.stdout
        return done.stdout

    def value(self, name: str) -> str:
        return self.run(f'printf %s "${name}"')

    @property
    def cloud(self) -> Cloud:
        return self.clouds[self.value("STACK")]

    def handle(self, request: Request) -> Reply:
        if "x-amz-target" in request.headers:
            body = json.loads(request.body)
            key = self.keys[body["KeyId"]]
            signs = request.headers["x-amz-target"].endswith(".Sign")
            return json_reply(200, key.sign(body) if signs else key.public_key())
        *words, given = request.body.decode().split("\0")
        options = dict(pairwise(words))
        match [request.target[1:], *words]:
            case ["aws", "kms", "create-key", *_]:
                assert (options["--key-spec"], options["--key-usage"]) == ("ECC_SECG_P256K1", "SIGN_VERIFY")
                assert (options["--query"], options["--output"]) == ("KeyMetadata.Arn", "text")
                key = Key()
                self.keys[key.arn] = key
                return Reply(200, f"{key.arn}\n".encode())
            case ["aws", "secretsmanager", "put-secret-value", *_]:
                stack, name = options["--secret-id"].split("/")
                cloud = self.clouds[stack]
                wanted = f"{cloud.stack.name}/{name}"
                (secret,) = (it for it in cloud.stack.all("SecretsManager::Secret") if it["Name"] == wanted)
                cloud.put_secret(secret.name, given)
                cloud.confidential.add(given.strip())
                if secret.name == "WebhookSecret":
                    cloud.webhook_secret = given.strip()
                return Reply(200)
            case ["aws", "cloudformation", "describe-stacks", *_]:
                asked = re.fullmatch(
                    r"Stacks\[0]\.Outputs\[\?OutputKey=='(\w+)']\.OutputValue", options["--query"]
                )
                assert asked
                return Reply(
                    200, f"{self.clouds[options['--stack-name']].stack.outputs[asked[1]]}\n".encode()
                )
            case ["sam", "deploy", *_]:
                assert options["--template-file"] == "infra/template.yaml"
                assert options["--capabilities"] == "CAPABILITY_IAM"
                overrides = dict(word.split("=", 1) for word in options["--parameter-overrides"].split())
                if not all(overrides.values()):
                    return Reply(400, b"Invalid value for '--parameter-overrides'\n")
                self.create_or_update(options["--stack-name"], overrides)
                return Reply(200)
        raise AssertionError(f"no stand-in for {words}")

    def create_or_update(self, name: str, overrides: dict[str, str]) -> None:
        # A secret is read at each use, so that no step has to wait for it.
        kept = self.parameters.get(name, {"SecretSeconds": 0})
        parameters = self.parameters[name] = kept | overrides
        keys = [self.keys[arn] for arn in parameters.get("KmsKeys", "").split(",") if arn]
        if name not in self.clouds:
            cloud = self.enter_context(self.deploy(self.chains[parameters["ChainId"]], keys, **parameters))
            self.clouds[name], cloud.stripe = cloud, self.stripe
            for secret in cloud.stack.all("SecretsManager::Secret"):
                cloud.put_secret(secret.name, secrets.token_hex(16))
        cloud = self.clouds[name]
        declared = cloud.stack.template["Parameters"]
        earlier = {key: cloud.stack.values[key] for key in declared if key != "KmsKeys"}
        cloud.stack = cloud.aws.stack = Stack(cloud.stack.name, earlier | parameters, cloud.api.url)
        cloud.keys, cloud.aws.keys = keys, self.keys
        for function, resource in cloud.stack.functions().items():
            cloud.functions[function].stop()
            variables = resource["Environment"]["Variables"] | {"PROVTREE_STRIPE_URL": self.stripe_url}
            cloud.functions[function].environment |= variables

    def at_stripe(self, request: Request) -> Reply:
        """The API, and a checkout that is paid as soon as it is visited."""
        if not request.target.startswith("/c/pay/"):
            return self.stripe.handle(request)
        session = self.stripe.sessions[request.target.removeprefix("/c/pay/")]
        (cloud,) = (it for it in self.clouds.values() if session["success_url"].startswith(f"{it.api.url}/"))
        cloud.pay({"checkout_session_id": session["id"], "amount": session["amount_total"]})
        return Reply(200)

    def run_beside_the_stack(self, script: str) -> str:
        """Runs a script while the stream and ingest's schedule fire, as they do on AWS."""
        cloud, over = self.cloud, threading.Event()

        def fire() -> None:
            while not over.is_set():
                with suppress(FunctionError):
                    cloud.wake()
                    cloud.ingest()
                over.wait(0.1)

        cloud.ingest()
        thread = threading.Thread(target=fire)
        thread.start()
        try:
            return self.run(script)
        finally:
            over.set()
            thread.join()
