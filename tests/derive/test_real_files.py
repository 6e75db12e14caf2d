"""Each figure is worked out again here, from the files' text and with none of the engine's code."""

import csv
import io
import json
import statistics
import zipfile
from collections import defaultdict
from decimal import ROUND_HALF_UP, Decimal

from tests.support.shared import shared

DECEMBER = "nyiso/2019/20191201damlbmp_zone_csv.zip"
GENERATORS = "nyiso/formats/20191201damlbmp_gen.csv"


def rows(name):
    path = shared(name)
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            texts = [archive.read(member).decode() for member in archive.namelist()]
    else:
        texts = [path.read_text()]
    return [row for text in texts for row in list(csv.reader(io.StringIO(text)))[1:]]


def rounded(number, step):
    return number.quantize(Decimal(step), ROUND_HALF_UP)


def test_both_auction_reports(derive):
    names = "nyiso/formats/tcc_awards_20261001.csv", "nyiso/formats/tcc_nodal_prices_20260827.csv"
    done = derive("auction", *map(shared, names), "--not-final")
    (paths, nodes), (awards, prices) = done.events, ([r for r in rows(n) if r[:1] == ["1"]] for n in names)
    assert [(each["first_month"], each["months"], each["round"]) for each in done.events] == [
        ("2026-11", 6, 6),
        ("2026-11", 12, 1),
    ]
    ours = {(each["poi"], each["pow"], Decimal(each["price"])) for each in paths["paths"]}
    assert ours == {(row[5], row[8], Decimal(row[13])) for row in awards}
    assert {ptid: Decimal(price) for ptid, price in nodes["nodes"].items()} == {
        row[5]: Decimal(row[8]) for row in prices
    }
    assert done.notes == ""


def test_rents_are_the_difference_in_lbmp_that_losses_do_not_explain(derive, tmp_path):
    """This way round, the sign owes nothing to NYISO's convention for congestion."""
    head = {"type": "tcc_awarded", "at": "2019-11-20T09:00:00-05:00", "customer": "ACME", "mw": 1, "price": 1}
    head |= {"first_month": "2019-12", "months": 1, "pow": 61761, "poi_zone": "A"}
    log = tmp_path / "log.jsonl"
    log.write_text("\n".join(json.dumps(head | {"tcc_id": p, "poi": p}) for p in ("61752", "23760", "24008")))
    done = derive("rents", shared(DECEMBER), shared(GENERATORS), "--log", log)
    net, congestion = defaultdict(Decimal), defaultdict(Decimal)
    for stamp, _, ptid, lbmp, losses, published in rows(DECEMBER) + rows(GENERATORS):
        net[ptid, stamp[3:5]] += Decimal(lbmp) - Decimal(losses)
        congestion[ptid, stamp[3:5]] += Decimal(published)
    assert {each["tcc_id"]: len(each["amounts"]) for each in done.events} == {
        "23760": 1,
        "24008": 1,
        "61752": 31,
    }
    for event in done.events:
        for day, owed in event["amounts"].items():
            poi, pow = (event["tcc_id"], day[8:]), ("61761", day[8:])
            assert Decimal(owed) == congestion[pow] - congestion[poi]
            assert abs(Decimal(owed) - (net[poi] - net[pow])) <= 24 * Decimal("0.03")


def test_a_day_of_ancillary_prices(derive):
    dam, rt = "nyiso/formats/20240413damasp.csv", "nyiso/formats/20240413rtasp.csv"
    [event] = derive("ancillary", shared(dam), shared(rt), "--month", "2024-04").events
    for product, zone, column in (("east", "CAPITL", 4), ("west", "WEST", 4), ("regulation", "CAPITL", 7)):
        seconds = []
        for row in (row for row in rows(rt) if row[2] == zone):
            hour, minute, second = map(int, row[0][11:].split(":"))
            seconds += [Decimal(row[column])] * ((hour * 3600 + minute * 60 + second or 86400) - len(seconds))
        means = [rounded(sum(seconds[hour * 3600 :][:3600]) / 3600, "0.01") for hour in range(24)]
        ahead = [Decimal(row[column]) for row in rows(dam) if row[2] == zone]
        above = [real - price for real, price in zip(means, ahead, strict=True) if real > price]
        wanted = statistics.quantiles(above, n=100, method="inclusive")[96] if above else 0
        assert Decimal(event["differentials"][product]) == wanted


def test_zonal_files_give_the_reference_bus_to_a_fraction_of_a_cent(derive):
    def energy(rows):
        return statistics.mean(Decimal(row[3]) - Decimal(row[4]) + Decimal(row[5]) for row in rows)

    [event] = derive("reference", shared(DECEMBER)).events
    assert Decimal(event["average_lbmp"]) == rounded(energy(rows(DECEMBER)), "0.0001")
    published = statistics.mean(Decimal(row[3]) for row in rows(GENERATORS) if row[2] == "24008")
    implied = energy(row for row in rows(DECEMBER) if row[0].startswith("12/01"))
    assert abs(implied - published) < Decimal("0.0002")
