"""On the live engine, a customer's rejection keeps `check` from saying yes until it is dealt with."""

import json

import bidcredit
from bidcredit.events.rejections import NO_CUSTOMER
from tests.support.desk import credit
from tests.support.events import as_lines, bid, rates
from tests.web.rig import NDJSON, flags_for, serving

BATCH = [bid("wheel", (1, 5), bid_id="NEW")]
SHEET = "customer,bid_id,date,hour_beginning,kind,location,mwh,price\nACME,S,2019-07-16,15,inc,J,{},20\n"


def checked(live, customer="ACME"):
    return bidcredit.check([BATCH[0] | {"customer": customer}], settings=live.settings).customers[customer]


def open_ids(live, customer="ACME"):
    return [
        each["id"] for each in json.loads(live.run("dismiss", customer, "--format", "json").stdout)["open"]
    ]


def started(live):
    worker = live.start_worker()
    live.feed([rates(), credit(1000), credit(1000, customer="BOLT")])
    assert checked(live).fits is True
    return worker


def test_it_counts_whoever_rejected_it_until_it_is_mended_or_dismissed(live, tmp_path):
    worker = started(live)
    live.feed([bid("wheel", (-1, 5), bid_id="FED")], status=1)
    live.send("bids", bid("wheel", (-1, 5), bid_id="SENT"), partition=0)
    live.send("bids", bid("wheel", (-1, 5), bid_id="ASTRAY"), partition=1)
    live.run("feed", "-", "--wait", stdin=SHEET.format("lots").encode(), status=1)
    with serving(tmp_path, *flags_for(live), grants={}) as server:
        body = as_lines([bid("wheel", (-1, 5), bid_id="POSTED")])
        assert server.client.post("/api/events", content=body, headers=NDJSON).status_code == 422
    live.wait_until_counted()
    assert (checked(live).fits, len(checked(live).rejected_in_book), checked(live, "BOLT").fits) == (
        None,
        5,
        True,
    )
    assert live.run("check", "-", stdin=as_lines(BATCH), status=1).stdout.startswith(
        "ACME: whether it fits is NOT"
    )

    worker.kill()
    worker.wait()
    worker = live.start_worker()
    live.feed([bid("wheel", (1, 5), bid_id=name) for name in ("FED", "SENT", "POSTED")])
    live.run("feed", "-", "--wait", stdin=SHEET.format(1).encode())
    [astray] = open_ids(live)
    assert astray in [each["id"] for each in live.rejections()]

    def rebuild():
        worker.terminate()
        worker.wait()
        live.run("rebuild", "--replace")
        return live.start_worker()

    worker = rebuild()
    assert open_ids(live) == [astray]
    assert "no open rejection 'other'" in live.refusal("dismiss", "ACME", "other")
    assert live.run("dismiss", "ACME", astray).stdout == "Dismissed 1. ACME has 0 open rejections.\n"
    assert checked(live).fits is True
    worker = rebuild()
    assert checked(live).fits is True
    assert sorted(live.totals()) == ["ACME", "BOLT"]


def test_one_that_names_no_customer_is_only_a_warning(live):
    started(live)
    live.feed([b"{"], status=1)
    assert (checked(live).fits, len(checked(live).warnings)) == (True, 1)
    live.run("dismiss", NO_CUSTOMER, "--all")
    assert checked(live).warnings == []


def test_what_an_earlier_release_rejected_is_only_a_warning(live):
    worker = started(live)
    worker.terminate()
    worker.wait()
    live.redis.hdel(f"{live.name}:meta", "tracks_rejections")
    assert "Upgrade them" in checked(live).warnings[0]
    bad = bid("wheel", (-1, 5))
    live.send("bids", bad, key=b"ACME")
    [record] = [each for each in live.records("bids") if json.loads(each.value) == bad]
    source = {"topic": record.topic, "partition": record.partition, "offset": record.offset}
    old = {"format": 1, "source": source, "code": "out_of_range", "message": "", "original": json.dumps(bad)}
    live.send("rejected-events", old)

    live.run("rebuild", "--replace")
    live.start_worker()
    assert (checked(live).fits, "earlier" in open_ids(live, NO_CUSTOMER)) == (True, True)
    assert "under an earlier release" in checked(live).warnings[0]
