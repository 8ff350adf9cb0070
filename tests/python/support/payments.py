"""The Stripe calls that provtree makes, and events signed by Stripe's own library."""

import functools
import json
import re
import secrets
import time
import typing
from collections.abc import Mapping
from urllib.parse import parse_qsl, urlsplit

import requests
import stripe
from stripe import params
from stripe.params import checkout
from typing_extensions import is_typeddict

from . import TIMEOUT, Json
from .server import Reply, Request, json_reply

Form = dict[str, str]

# Each call's parameters, as Stripe's own library declares them.
PARAMETERS: dict[tuple[str, str], type] = {
    ("POST", "checkout/sessions"): checkout.SessionCreateParams,
    ("GET", "checkout/sessions"): checkout.SessionListParams,
    ("GET", "checkout/sessions/ID"): checkout.SessionRetrieveParams,
    ("POST", "refunds"): params.RefundCreateParams,
    ("GET", "refunds"): params.RefundListParams,
    ("GET", "disputes"): params.DisputeListParams,
    ("GET", "payment_intents"): params.PaymentIntentListParams,
    ("GET", "account"): params.AccountRetrieveCurrentParams,
    ("GET", "webhook_endpoints"): params.WebhookEndpointListParams,
    ("POST", "webhook_endpoints"): params.WebhookEndpointCreateParams,
    ("POST", "webhook_endpoints/ID"): params.WebhookEndpointModifyParams,
}
# Some of those that are not 50, kept apart from the service's own table so that they can check it.
LEAST_CHARGE = {"gbp": 30, "pln": 200, "dkk": 250, "nok": 300, "sek": 300, "mxn": 1000, "huf": 17_500}


def event(kind: str, about: Json) -> bytes:
    head = {
        "id": f"evt_{secrets.token_hex(8)}",
        "object": "event",
        "type": kind,
        "livemode": about["livemode"],
    }
    return json.dumps(head | {"data": {"object": about}}, indent=2, ensure_ascii=False).encode()


def completed(session_id: str, amount: int, currency: str = "usd", live: bool = False) -> bytes:
    """The event of a paid Checkout Session."""
    session = {
        "id": session_id,
        "object": "checkout.session",
        "status": "complete",
        "payment_status": "paid",
        "payment_intent": f"pi_{session_id}",
        "amount_subtotal": amount,
        "amount_total": amount,
        "currency": currency,
        "livemode": live,
        "customer_details": {"name": "Zoë"},
    }
    return event("checkout.session.completed", session)


def signature(body: bytes, secret: str, age: int = 0) -> str:
    at = int(time.time()) - age
    return f"t={at},v1={stripe.WebhookSignature._compute_signature(f'{at}.{body.decode()}', secret)}"


def deliver(api_url: str, body: bytes, header: str, kind: str = "application/json") -> requests.Response:
    headers = {"stripe-signature": header, "content-type": kind}
    return requests.post(f"{api_url}/webhooks/stripe", body, headers=headers, timeout=TIMEOUT)


@functools.cache
def _shape(params: type) -> dict[str, object]:
    # The options that every call inherits name these, which its own module does not import.
    return typing.get_type_hints(params, localns={"StripeContext": stripe.StripeContext, "Mapping": Mapping})


def _accepts(shape: object, path: list[str]) -> bool:
    """Whether Stripe's own library has a parameter at this path, such as `line_items`, `0`, `quantity`."""
    if not path:
        return True
    if isinstance(shape, type) and is_typeddict(shape):
        return path[0] in _shape(shape) and _accepts(_shape(shape)[path[0]], path[1:])
    origin, inner = typing.get_origin(shape), typing.get_args(shape)
    if origin is list:
        return (path[0].isdigit() or not path[0]) and _accepts(inner[0], path[1:])
    return len(path) == 1 if origin is dict else any(_accepts(each, path) for each in inner)


def refusal(status: int, code: str, message: str) -> Reply:
    return json_reply(status, {"error": {"type": "invalid_request_error", "code": code, "message": message}})


def members(form: Form, parent: str) -> Form:
    return {key[len(parent) + 1 : -1]: value for key, value in form.items() if key.startswith(f"{parent}[")}


class Stripe:
    """A new account: Managed Payments is on, and a key sees only its own mode."""

    def __init__(self) -> None:
        self.key = f"sk_test_{secrets.token_hex(12)}"
        self.sessions: dict[str, Json] = {}
        self.refunds: list[Json] = []
        self.disputes: list[Json] = []
        self.endpoints: list[Json] = []
        self.refund_status = "succeeded"
        self.replays: dict[str, tuple[Form, Reply]] = {}

    @property
    def live(self) -> bool:
        return "_live_" in self.key

    def pay(self, session_id: str, amount: int) -> bytes:
        session = self.sessions[session_id]
        paid = completed(session_id, amount, session["currency"], session["livemode"])
        session |= json.loads(paid)["data"]["object"]
        return paid

    def dispute(self, session_id: str, status: str = "needs_response") -> bytes:
        """Opens or decides the dispute of a paid session, and gives the event."""
        session = self.sessions[session_id]
        self.disputes[:] = [it for it in self.disputes if it["id"] != f"du_{session_id}"]
        dispute = self._new("dispute", f"du_{session_id}") | {
            "status": status,
            "amount": session["amount_total"],
        }
        self.disputes.append(dispute | {"payment_intent": session["payment_intent"]})
        return event(
            f"charge.dispute.{'closed' if status in ('won', 'lost') else 'created'}", self.disputes[-1]
        )

    def handle(self, request: Request) -> Reply:
        if request.headers["authorization"] != f"Bearer {self.key}":
            return refusal(401, "api_key_invalid", f"Invalid API Key: {request.headers['authorization']}")
        url = urlsplit(request.target)
        pairs = parse_qsl(request.body.decode() or url.query)
        form, route = dict(pairs), re.sub(r"/(cs|we)_\w+$", "/ID", url.path.removeprefix("/v1/"))
        assert (request.method, route) in PARAMETERS, (
            f"an unexpected call to Stripe: {request.method} {url.path}"
        )
        for name in form:
            if not _accepts(PARAMETERS[request.method, route], name.replace("]", "").split("[")):
                return refusal(400, "parameter_unknown", f"Received unknown parameter: {name}")
        last = url.path.rsplit("/", 1)[1]
        if request.method == "GET":
            return self._get(route, last, form)
        key = (
            request.headers["idempotency-key"]
            if "idempotency-key" in request.headers
            else secrets.token_hex()
        )
        if key not in self.replays:
            if route == "checkout/sessions":
                reply = self._open(form, request)
            elif route == "refunds":
                reply = self._refund(form)
            else:
                reply = self._set_endpoint(
                    last, form, [it for name, it in pairs if name.startswith("enabled_events")]
                )
            self.replays[key] = (form, reply)
        first, reply = self.replays[key]
        return reply if first == form else refusal(400, "idempotency_error", "The key had other parameters.")

    def _new(self, kind: str, name: str) -> Json:
        return {"id": name, "object": kind, "created": int(time.time()), "livemode": self.live}

    def _get(self, route: str, last: str, form: Form) -> Reply:
        if route == "account":
            return json_reply(200, {"id": "acct_1", "charges_enabled": True, "default_currency": "usd"})
        lists = {"refunds": self.refunds, "disputes": self.disputes, "webhook_endpoints": self.endpoints}
        lists["payment_intents"] = [
            it | {"id": it["payment_intent"]} for it in self.sessions.values() if it["payment_intent"]
        ]
        found = [
            it for it in lists.get(route, [*self.sessions.values()])[::-1] if it["livemode"] == self.live
        ]
        names = [it["id"] for it in found]
        named = last if route.endswith("/ID") else form.get("starting_after")
        if named and named not in names:
            return refusal(404, "resource_missing", f"No such object: {named}")
        if route.endswith("/ID"):
            return json_reply(200, found[names.index(last)])
        found = [
            it
            for it in found[names.index(named) + 1 if named else 0 :]
            if it["created"] >= int(form.get("created[gte]", 0))
            and form.get("payment_intent") in (None, it.get("payment_intent"))
        ]
        limit = min(int(form.get("limit", 10)), 100)
        return json_reply(200, {"object": "list", "data": found[:limit], "has_more": len(found) > limit})

    def _open(self, form: Form, request: Request) -> Reply:
        amount = int(form["line_items[0][price_data][unit_amount]"]) * int(form["line_items[0][quantity]"])
        currency = form["line_items[0][price_data][currency]"]
        if form.get("managed_payments[enabled]") != "false" or request.headers["stripe-version"] < "2026":
            return refusal(400, "parameter_invalid", "Managed Payments needs a tax code for each product.")
        if not LEAST_CHARGE.get(currency, 50) <= amount <= 99_999_999:
            return refusal(400, "amount_too_small", "The total is outside what can be charged.")
        if not 1800 <= int(form["expires_at"]) - time.time() <= 86_400:
            return refusal(400, "parameter_invalid", "expires_at must be from 30 minutes to 24 hours ahead.")
        name = f"cs_{'live' if self.live else 'test'}_{secrets.token_hex(29)}"
        self.sessions[name] = self._new("checkout.session", name) | {
            # Stripe's URLs carry a long fragment, which is stored with the order and so affects its cost.
            "url": f"http://{request.headers['host']}/c/pay/{name}#{secrets.token_hex(175)}",
            "amount_subtotal": amount,
            "amount_total": amount,
            "currency": currency,
            "status": "open",
            "payment_status": "unpaid",
            "payment_intent": None,
            "success_url": form["success_url"],
            "metadata": members(form, "metadata"),
        }
        return json_reply(200, self.sessions[name])

    def _refund(self, form: Form) -> Reply:
        intent = form["payment_intent"]
        paid = [
            it
            for it in self.sessions.values()
            if (it["payment_intent"], it["livemode"]) == (intent, self.live)
        ]
        if not paid:
            return refusal(404, "resource_missing", f"No such payment_intent: {intent}")
        if any(it["payment_intent"] == intent and it["status"] != "won" for it in self.disputes):
            return refusal(400, "charge_disputed", "The payment has been charged back.")
        earlier = [it for it in self.refunds if it["payment_intent"] == intent and it["status"] != "failed"]
        left = paid[0]["amount_total"] - sum(it["amount"] for it in earlier)
        amount = int(form.get("amount", left))
        if not 0 < amount <= left:
            return refusal(400, "amount_too_large", "The amount is more than what is left of the payment.")
        made = self._new("refund", f"re_{secrets.token_hex(8)}") | {
            "status": self.refund_status,
            "amount": amount,
        }
        self.refunds.append(made | {"payment_intent": intent, "metadata": members(form, "metadata")})
        return json_reply(200, self.refunds[-1])

    def _set_endpoint(self, last: str, form: Form, events: list[str]) -> Reply:
        given = {key: form[key] for key in ("url", "api_version") if key in form}
        changes: Json = given | ({"enabled_events": events} if events else {})
        if last == "webhook_endpoints":
            made = self._new("webhook_endpoint", f"we_{secrets.token_hex(8)}")
            self.endpoints.append(made | {"status": "enabled", "api_version": None} | changes)
            return json_reply(200, self.endpoints[-1] | {"secret": f"whsec_{secrets.token_hex(16)}"})
        for endpoint in self.endpoints:
            if endpoint["id"] == last:
                endpoint |= changes
                return json_reply(200, endpoint)
        return refusal(404, "resource_missing", f"No such webhook endpoint: {last}")
