import asyncio

import pytest

from bidcredit.files.logs import lines_in
from bidcredit.stream.feed import RateLimit, feed
from tests.support.events import RULES, as_lines
from tests.support.live import Live
from tests.web.rig import BIDS, OPENING, flags_for, serving


@pytest.fixture(scope="package")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("web")


@pytest.fixture(scope="package")
def log(folder):
    (folder / "market.jsonl").write_bytes(as_lines(OPENING + BIDS))
    return folder / "market.jsonl"


@pytest.fixture(scope="package")
def engine(broker, redis_url, folder):
    """It is shared, so a test may change only customers of its own."""
    with Live(broker, redis_url, folder) as live:
        live.create_topics()
        live.start_worker()
        for events in (OPENING, BIDS):
            lines = lines_in(as_lines(events), "market.jsonl")
            asyncio.run(feed(live.settings, lines, RULES, lambda _: None, RateLimit()))
            live.wait_until_counted()
        yield live


@pytest.fixture(scope="package")
def on_engine(engine, folder):
    with serving(folder, *flags_for(engine)) as server:
        yield server


@pytest.fixture(scope="package")
def on_log(log, folder):
    with serving(folder, "--log", log) as server:
        yield server


@pytest.fixture(scope="package")
def tokenless(log, folder):
    with serving(folder, "--log", log, grants={}) as server:
        yield server


@pytest.fixture(params=["on_log", "on_engine"])
def server(request):
    return request.getfixturevalue(request.param)
