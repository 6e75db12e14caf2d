"""The routes for prices, on a real `serve` and a stand-in for NYISO's site."""

from decimal import Decimal

import pytest

from tests.support.commands import eventually, refusal
from tests.support.events import default_estimates
from tests.support.nyiso_site import loss_of_supply, nyiso_site, supply_bid
from tests.support.prices import write_day
from tests.support.shared import shared
from tests.web.rig import GRANTS, serving

BYTES = {"Content-Type": "application/octet-stream"}
WRITES = [
    ("PUT", "/api/prices/fetching", {"params": {"on": "true"}}),
    ("POST", "/api/prices/fetch", {"headers": {"Content-Type": "application/json"}}),
    ("POST", "/api/prices/files", {"params": {"name": "a.csv"}, "headers": BYTES, "content": b"a"}),
]


@pytest.fixture(scope="module")
def empty_site():
    with nyiso_site() as site:
        yield site


@pytest.fixture(scope="module")
def desk(tmp_path_factory, empty_site):
    folder = tmp_path_factory.mktemp("prices")
    flags = "--db", folder / "desk.db", "--clock", "events", "--prices-url", empty_site.url
    with serving(folder, *flags, grants=GRANTS | {"auditor": (["read"], [])}) as server:
        yield server
    assert empty_site.requests == []


def drop(server, files, status=200):
    params = {"name": list(files), "size": list(map(len, files.values()))}
    response = server.ask(
        "POST", "/api/prices/files", "all", BYTES, params=params, content=b"".join(files.values())
    )
    assert response.status_code == status, response.text
    return response.json()


def when_idle(server):
    return eventually(lambda: (status := server.get("prices"))["progress"] is None and status)


def test_fetching_is_remembered_survives_a_failure_and_reaches_a_late_bid(tmp_path):
    hour = "2024-08-01 17:00"
    with nyiso_site(shared("nyiso/2024")) as site:
        site.files = {name: data for name, data in site.files.items() if name[:6] in ("202407", "202408")}
        site.faults["zip"] = 403
        flags = "--db", tmp_path / "desk.db", "--prices-url", site.url, "--tariff", "nyiso-2023"
        with serving(tmp_path, *flags) as server:
            assert (server.get("prices")["fetching"], site.requests) == (False, [])
            assert server.ask("PUT", "/api/prices/fetching", params={"on": "true"}).json()["progress"]
            assert "HTTP 403" in when_idle(server)["problems"][0]
            assert "HTTP 403" in server.log.read_text()
        site.faults.clear()
        with serving(tmp_path, *flags) as server:
            eventually(lambda: server.get("prices")["real_time_through"] == "2024-08-31T23:00:00-04:00")
            server.post("events", [default_estimates(payments=False), supply_bid(hour)], status=202)
            owed = eventually(
                lambda: Decimal(server.get("totals", customer="ACME")["totals"]["virtual_settled"])
            )
            assert owed == loss_of_supply(site, hour)
            status = server.ask("PUT", "/api/prices/fetching", params={"on": "false"}).json()
            assert (status["fetching"], status["problems"]) == (False, [])
            assert "all turned the fetching of prices off." in server.log.read_text()


def test_files_that_are_dropped_in_give_prices_and_rates(desk, tmp_path):
    """Made-up prices: real time is $7 above the day-ahead in every hour, so 10 MWh of supply needs $70."""
    paths = [
        write_day(tmp_path, word, "2024-07-16", {"N.Y.C.": [price] * 24})
        for word, price in (("damlbmp", 30), ("rtlbmp", 37))
    ]
    desk.post("events", [default_estimates(), supply_bid("2024-08-06 15:00")], status=202)
    posted = drop(desk, {path.name: path.read_bytes() for path in paths})
    assert (posted["new_hours"], posted["rates"]) == (48, ["2024-08"])
    assert desk.get("feeds")["feeds"][0]["by"] == ["all"]
    assert desk.get("totals", customer="ACME")["totals"]["virtual_bids"] == "70.00"
    [month] = desk.get("prices")["rates"]
    assert (month["hours"], month["is_short"]) == (24, True)


def test_a_customers_token_is_not_told_when_others_have_bid(desk):
    other = supply_bid("2024-03-05 15:00") | {"customer": "RIVAL"}
    desk.post("events", [default_estimates(), other], status=202)
    assert "2024-03-05" in str(desk.get("prices")["warnings"])
    own = desk.get("prices", "reader")
    assert (own["warnings"], own["can_change"]) == ([], False)
    assert "2024-03" not in [each["month"] for each in own["rates"]]


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"bids.csv": b"customer,mwh\nACME,1\n"}, "bids.csv: cannot tell which prices"),
        ({"20240801rtlbmp_zone_csv.zip": b"PK"}, "20240801rtlbmp_zone_csv.zip: the zip cannot be read"),
        ({"../a.csv": b"a"}, "name:"),
        ({"bidcredit-prices.json": b"{}"}, "name:"),
        ({"a.csv": b"a", "A.csv": b"a"}, "name: two files"),
    ],
)
def test_a_bad_file_is_refused_by_its_own_name(desk, files, said):
    assert drop(desk, files, 400)["detail"].startswith(said)


def test_an_upload_has_limits(desk):
    drop(desk, {"a.csv": bytes(32 * 1024**2 + 1)}, 413)
    sizes = {"name": ["a.csv", "b.csv"], "size": [3, -1]}
    assert desk.ask("POST", "/api/prices/files", "all", BYTES, params=sizes, content=b"ab").status_code == 400


@pytest.mark.parametrize(("method", "path", "options"), WRITES)
def test_a_write_needs_a_write_token_for_all_customers(desk, method, path, options):
    statuses = [desk.ask(method, path, who, **options).status_code for who in (None, "acme", "auditor")]
    assert statuses == [401, 403, 403]
    desk.get("prices", None, 401)
    desk.get("prices", "writer", 403)


@pytest.mark.parametrize("kind", ["", "text/plain", "multipart/form-data"])
def test_a_type_that_needs_no_preflight_is_refused(desk, kind):
    for path in ("/api/prices/fetch", "/api/prices/files"):
        assert (
            desk.ask("POST", path, "all", {"Content-Type": kind}, params={"name": "a.csv"}).status_code == 415
        )


def test_another_site_is_refused_and_a_replay_keeps_no_prices(tokenless, log, empty_site):
    for method, path, options in WRITES:
        assert tokenless.ask(method, path, **options).status_code == 409
        foreign = options | {"headers": options.get("headers", {}) | {"Origin": "https://elsewhere.example"}}
        assert tokenless.ask(method, path, **foreign).status_code == 403
    assert tokenless.get("prices")["is_kept"] is False
    assert "a replay" in refusal(
        "serve", "--port", 0, "--log", log, "--fetch-prices", "--prices-url", empty_site.url
    )
