"""The one endpoint that functions know as AWS. It tells callers apart by access key and enforces their roles.
It serves KMS and Secrets Manager itself, and passes DynamoDB's calls to Amazon's DynamoDB Local."""

import json
import re
import threading
from collections import defaultdict
from collections.abc import Iterator
from http.client import HTTPConnection

from . import TIMEOUT, Json
from .capacity import Meter
from .kms import Key
from .server import Reply, Request, json_reply
from .template import Stack, allows

JSON = "application/x-amz-json-1.1"


def refusal(code: str, message: str) -> Reply:
    return json_reply(400, {"__type": code, "message": message}, JSON)


class Aws:
    def __init__(self, stack: Stack, dynamodb_url: str, keys: list[Key]) -> None:
        self.stack, self.dynamodb = stack, dynamodb_url.removeprefix("http://")
        self.keys = {key.arn: key for key in keys}
        self.secrets: dict[str, str] = {}
        # Each function's actions and their resources.
        self.seen: defaultdict[str, set[tuple[str, str]]] = defaultdict(set)
        self.denied: list[str] = []
        self.meter, self.counting = Meter(), threading.Lock()

    def handle(self, request: Request) -> Reply:
        scope = re.search(r"Credential=AKID(\w+)/\d+/[\w-]+/(\w+)/", request.headers["authorization"])
        assert scope
        caller, service = scope[1].lower(), scope[2]
        operation, body = request.headers["x-amz-target"].split(".")[1], json.loads(request.body)
        for action, resource, partitions in (
            self.needs(service, operation, body) if caller != "operator" else []
        ):
            self.seen[caller].add((action, resource))
            if not allows(self.stack.statements(caller), action, resource, partitions):
                self.denied.append(f"{caller} may not call {action} on {resource}")
                return refusal("AccessDeniedException", self.denied[-1])

        if service == "dynamodb":
            return self.forward(caller, operation, request)
        if service == "secretsmanager":
            if (value := self.secrets.get(body["SecretId"])) is None:
                return refusal(
                    "ResourceNotFoundException", "Secrets Manager can't find the specified secret."
                )
            return json_reply(200, {"ARN": body["SecretId"], "SecretString": value}, JSON)
        if (key := self.keys.get(body["KeyId"])) is None:
            return refusal("NotFoundException", f"Key '{body['KeyId']}' does not exist")
        return json_reply(200, key.sign(body) if operation == "Sign" else key.public_key(), JSON)

    def needs(self, service: str, operation: str, body: Json) -> Iterator[tuple[str, str, tuple[str, ...]]]:
        """The permissions that a call takes: each action, its resource, and the partition that it writes."""
        if service != "dynamodb":
            yield f"{service}:{operation}", body.get("SecretId") or body["KeyId"], ()
        elif operation == "TransactWriteItems":
            for action in body["TransactItems"]:
                ((kind, write),) = action.items()
                yield from self.needs(service, f"{kind}Item", write)
        else:
            item = body.get("Item") or body.get("Key")
            for table in body.get("RequestItems") or [body["TableName"]]:
                arn = self.stack.find("DynamoDB::Table", table).arn
                yield f"dynamodb:{operation}", arn, (item["pk"]["S"],) if item else ()

    def forward(self, caller: str, operation: str, request: Request) -> Reply:
        connection = HTTPConnection(self.dynamodb, timeout=TIMEOUT)
        connection.request("POST", "/", request.body, request.headers)
        answer = connection.getresponse()
        reply = Reply(answer.status, answer.read(), {"content-type": "application/x-amz-json-1.0"})
        connection.close()
        if reply.status == 200:
            with self.counting:
                self.meter.count(caller, operation, json.loads(request.body), json.loads(reply.body))
        return reply
