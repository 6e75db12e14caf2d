"""The real app on a real database, served from a thread of the test's own process."""

import asyncio
import threading
from contextlib import closing, contextmanager

import httpx
import uvicorn

from bidcredit.database.database import Database
from bidcredit.database.remembered import Wanted
from bidcredit.desk.database_desk import DatabaseDesk
from bidcredit.settings import Clock
from bidcredit.web.roles import Role
from bidcredit.web.server import build_app, listen
from bidcredit.web.token_file import TokenFile
from bidcredit.web.tokens import add_token
from tests.support.events import as_lines
from tests.web.rig import NDJSON

# By name: the role or access, and any customers and sub-accounts.
EVERY_KIND = {
    "viewer": (Role.VIEWER, []),
    "trader": (Role.TRADER, []),
    "east": (Role.TRADER, ["ACME"], ["east"]),
    "manager": (Role.CREDIT_MANAGER, []),
    "feed": (Role.MARKET_FEED, []),
    "read": (["read"], []),
    "write": (["write"], []),
    "both": (["read", "write"], []),
}


class Served:
    def __init__(self, app, client, file, tokens):
        self.app, self.client, self.file, self.tokens = app, client, file, tokens

    def add(self, name, *grant, **more):
        self.tokens[name] = add_token(self.file, name, *grant, **more)

    def headers(self, who, more=None):
        return {"Authorization": f"Bearer {self.tokens[who]}"} | (more or {})

    def ask(self, who, route, headers=None, **options):
        """A stream is left after its headers."""
        with self.client.stream(*route.split(), headers=self.headers(who, headers), **options) as response:
            if not response.headers["content-type"].startswith("text/event-stream"):
                response.read()
        return response

    def get(self, who, name, **params):
        response = self.ask(who, f"GET /api/{name}", params=params)
        assert response.status_code == 200, response.text
        return response.json()

    def post(self, who, name, events, status, **params):
        response = self.ask(who, f"POST /api/{name}", NDJSON, content=as_lines(events), params=params)
        assert response.status_code == status, response.text
        return response.json()

    def upload(self, who, name, content, status, **params):
        kind, params = {"Content-Type": "application/octet-stream"}, {"name": name} | params
        response = self.ask(who, "POST /api/page/upload", kind, content=content, params=params)
        assert response.status_code == status, response.text
        return response.json()


@contextmanager
def serving_here(folder, events, prepare=lambda app: None):
    """It keeps no prices, so it can fetch none. `both` has sent the events."""
    file = folder / "tokens.toml"
    tokens = {name: add_token(file, name, *grant) for name, grant in EVERY_KIND.items()}
    database = Database(folder / "desk.db", lambda _: None, Wanted(None, None, Clock.EVENTS), creates=True)
    app = build_app(DatabaseDesk(database), TokenFile(file))
    prepare(app)
    config = uvicorn.Config(app, log_config=None, ws="none", lifespan="off", timeout_graceful_shutdown=5)
    server = uvicorn.Server(config)

    async def run(listener):
        following = asyncio.create_task(app.state.timelines.follow(app.state.desk))
        await server.serve([listener])
        following.cancel()

    with closing(database), listen("127.0.0.1", 0, has_tokens=True) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        (thread := threading.Thread(target=asyncio.run, args=(run(listener),))).start()
        try:
            with httpx.Client(base_url=url, timeout=30, trust_env=False) as client:
                served = Served(app, client, file, tokens)
                served.post("both", "events", events, 202)
                yield served
        finally:
            server.should_exit = True
            thread.join()
