"""A real `bidcredit serve`, and a small made-up market for it.

Under the usual rates a virtual supply costs 60 a MWh and an import 40. ACME has 1,000 of credit, and bids
600 and then 200. The rival has 5,000, and bids 77 x 60 = 4,620.
"""

import json
import re
from contextlib import contextmanager
from uuid import uuid4

import httpx
import jsonschema

from bidcredit.demo.services import running
from bidcredit.web.tokens import add_token
from tests.support import commands
from tests.support.events import BID_AT, LATER, as_lines, bid, rates

RIVAL = "RIVAL-POWER"
RIVALS_SECRETS = (RIVAL, "HUSH-", "4620")
ODD = '=1+1 <b>"É/..\\&?#%2F*:{x}'
ODD_BID = '=HYPERLINK("x") <script>\'[a]*\u2028data: é'
NDJSON = {"Content-Type": "application/x-ndjson"}
WINDOW = {"from": "2019-07-14T09:30:00-04:00", "to": "2019-07-14T12:00:00-04:00"}
GRANTS = {
    "all": (["read", "write"], []),
    "acme": (["read", "write"], ["ACME"]),
    "reader": (["read"], ["ACME"]),
    "writer": (["write"], ["ACME"]),
    "odd": (["read"], [ODD]),
    "newcomer": (["read", "write"], ["NEW"]),
    "twice": (["read", "write"], ["TWICE"]),
    "gated": (["read", "write"], ["GATED"]),
}


def credit(amount, customer="ACME"):
    fields = {"customer": customer, "credit_id": "C1", "kind": "collateral", "amount": amount}
    return {"type": "credit_posted", "at": "2019-07-02T00:00:00-04:00", **fields}


def supply(mwh, **fields):
    return bid("virtual_supply", (mwh, 20), **fields)


OPENING = [rates(), credit(1000), credit(5000, RIVAL)]
BIDS = [
    supply(10, at=BID_AT, meta={"lot": 1.5}),
    supply(77, customer=RIVAL, bid_id="HUSH-1"),
    bid("import", (5, 20), bid_id="B2", at=LATER),
    supply(1, customer=ODD, bid_id=ODD_BID),
    supply(-1, bid_id="BAD"),
    supply(-1, customer=RIVAL, bid_id="HUSH-2"),
    b'{"customer": "RIVAL-POWER", "bid_id": "HUSH-3"',
]


class Server:
    """Every answer that `ask` gets is held against the server's own OpenAPI document."""

    def __init__(self, process, log, client, tokens):
        self.process, self.log, self.client, self.tokens = process, log, client, tokens
        self.openapi = client.get("/openapi.json").json()
        self.every_route = [
            (verb.upper(), path) for path, item in self.openapi["paths"].items() for verb in item
        ]
        # Prices, feeds and the gate have tests of their own.
        shared = "/api/prices", "/api/feeds", "/api/fed-events", "/api/undo", "/api/submit", "/api/limits"
        self.routes = [each for each in self.every_route if not each[1].startswith(shared)]

    def headers(self, who, more=None):
        return ({"Authorization": f"Bearer {self.tokens[who]}"} if who in self.tokens else {}) | (more or {})

    def ask(self, method, path, who="all", headers=None, **options):
        """A stream is left after its headers."""
        with self.client.stream(method, path, headers=self.headers(who, headers), **options) as response:
            kind = response.headers["content-type"]
            if not kind.startswith("text/event-stream"):
                response.read()
        if (method, path) in self.every_route:
            described = self.openapi["paths"][path][method.lower()]["responses"]
            status = str(response.status_code)
            content = (described.get(status) or described[f"{status[0]}XX"])["content"]
            assert kind.partition(";")[0] in content
            if kind == "application/json":
                self.validate(response.json(), content[kind]["schema"])
        return response

    def validate(self, body, schema):
        assert "$ref" in schema
        jsonschema.Draft202012Validator(schema | {"components": self.openapi["components"]}).validate(body)

    def get(self, name, who="all", status=200, **params):
        response = self.ask("GET", f"/api/{name}", who, params=params)
        assert response.status_code == status, response.text
        return response.json()

    def post(self, name, events, who="all", status=200):
        response = self.ask("POST", f"/api/{name}", who, NDJSON, content=as_lines(events))
        assert response.status_code == status, response.text
        return response.json()

    def parameters(self, method, path):
        return self.openapi["paths"][path][method.lower()].get("parameters", [])

    def about(self, customer, method, path, who="all", headers=None, **params):
        """A good request to any route. Its event repeats ACME's credit, and so changes nothing."""
        known = {"customer": customer, **WINDOW}
        needed = {
            each["name"]: known[each["name"]] for each in self.parameters(method, path) if each["required"]
        }
        body = None if method == "GET" else as_lines([credit(1000, customer)])
        return self.ask(method, path, who, NDJSON | (headers or {}), params=needed | params, content=body)

    @contextmanager
    def stream(self, customer, who="all", after=None, path="stream"):
        headers = self.headers(who, {"Last-Event-ID": after} if after else None)
        with self.client.stream(
            "GET", f"/api/{path}", params={"customer": customer}, headers=headers
        ) as response:
            assert response.status_code == 200
            frames = self._frames(response)
            assert next(frames) == {"event": "ready", "data": {}}
            yield frames

    def _frames(self, response):
        pending = b""
        for chunk in response.iter_bytes():
            *whole, pending = (pending + chunk).split(b"\n\n")
            for text in (each for each in whole if not each.startswith(b":")):
                frame = dict(line.decode().split(": ", 1) for line in text.splitlines())
                frame["data"] = json.loads(frame["data"])
                if frame["event"] == "change":
                    self.validate(frame["data"], {"$ref": "#/components/schemas/RequirementChange"})
                yield frame


@contextmanager
def serving(folder, *flags, grants=GRANTS):
    log = folder / f"serve-{uuid4().hex}.log"
    file = log.with_suffix(".toml")
    tokens = {name: add_token(file, name, *grant) for name, grant in grants.items()}
    command = [*commands.COMMAND, "serve", "--port", "0", *flags, *(["--tokens", file] if tokens else [])]

    def address():
        return re.search(r"The desk is at (\S+)\n", log.read_text())

    with (
        running(list(map(str, command)), log, address) as process,
        httpx.Client(base_url=address()[1], timeout=30, trust_env=False) as client,
    ):
        yield Server(process, log, client, tokens)
    assert process.returncode == 0
    assert "Traceback" not in log.read_text(), log.read_text()


def flags_for(engine):
    settings = engine.settings
    return "--kafka", settings.kafka, "--redis", settings.redis, "--prefix", settings.prefix


def text_of(response):
    return "" if response.headers["content-type"].startswith("text/event-stream") else response.text
