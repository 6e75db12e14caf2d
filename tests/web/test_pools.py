import asyncio
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from fastapi import HTTPException

from bidcredit.desk import desk
from bidcredit.web.pools import Pool
from tests.support.events import as_lines
from tests.support.gate import opening, supply
from tests.web.in_process import serving_here
from tests.web.rig import NDJSON


def test_checks_beyond_the_pool_are_refused_at_once_and_other_requests_go_on(tmp_path, monkeypatch):
    go_on, began, what_if = threading.Event(), [], desk.what_if

    def held_up(*arguments):
        began.append(arguments)
        assert go_on.wait(30)
        return what_if(*arguments)

    monkeypatch.setattr(desk, "what_if", held_up)
    with serving_here(tmp_path, opening()) as served, ThreadPoolExecutor(10) as callers:
        pool, bids = served.app.state.pools["checks"], [supply("A", 2)]
        try:
            admitted = [callers.submit(served.post, "trader", "check", bids, 200) for _ in range(10)]
            while (pool.admitted < 10 or len(began) < 2) and not any(each.done() for each in admitted):
                time.sleep(0.01)
            refused = served.ask("trader", "POST /api/check", NDJSON, content=as_lines(bids))
            assert (refused.status_code, refused.headers["retry-after"]) == (503, "5")
            assert "busy with other checks" in refused.json()["detail"]
            served.post("trader", "submit", [supply("B", 1)], 200)
            assert served.get("viewer", "totals", customer="ACME")["totals"]["virtual_bids"] == "60.00"
            assert len(began) == 2
        finally:
            go_on.set()
        assert {each.result()["customers"]["ACME"]["cost"] for each in admitted} == {"120.00"}
        for _ in range(11):
            assert served.ask("trader", "POST /api/check", NDJSON, content=b"").status_code == 400
        served.post("trader", "check", bids, 200)


def test_an_upload_that_finds_its_pool_full_stores_nothing(tmp_path):
    def fill(app):
        app.state.pools |= {work: Pool(work, 0, 0) for work in ("uploads", "explanations")}

    with serving_here(tmp_path, opening(), fill) as served:
        refused = served.upload("both", "bids.jsonl", as_lines([supply("A", 1)]), 503)
        assert "did nothing" in refused["detail"]
        assert served.get("viewer", "positions", customer="ACME")["count"] == 0
        times = {"customer": "ACME", "from": "2019-07-01T00:00:00Z", "to": "2019-08-01T00:00:00Z"}
        assert served.ask("viewer", "GET /api/explain-change", params=times).status_code == 503
        served.post("trader", "check", [supply("A", 1)], 200)


def test_a_request_that_waits_too_long_is_refused_and_gives_up_its_place():
    async def wait_behind_another(pool):
        async with pool.turn():
            for _ in range(3):
                with pytest.raises(HTTPException, match="503"):
                    async with pool.turn():
                        pass
        async with pool.turn():
            return pool.admitted

    assert asyncio.run(wait_behind_another(Pool("checks", 1, 1, 0.01))) == 1
