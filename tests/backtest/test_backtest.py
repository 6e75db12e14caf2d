"""On made-up prices, against a plain calculation that shares nothing with the engine."""

import json
import random
import re
import statistics
from collections import defaultdict
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

import pytest

from tests.support.in_process import runner
from tests.support.prices import write_day

# None is a holiday. September is the first month of its season, and May 2024 follows a gap.
DAYS = [
    *("2023-06-06", "2023-06-10", "2023-07-11", "2023-07-15", "2023-08-08"),
    *("2023-09-12", "2023-10-10", "2023-10-14", "2024-05-07"),
]
FIRST_VSG = {"WEST": 1, "CAPITL": 1, "N.Y.C.": 13}


def made_up(seed=1):
    """Real-time less day-ahead, in cents, by day and location."""
    draw = random.Random(seed)
    names = (*FIRST_VSG, "PJM")
    return {day: {name: [draw.randint(-3000, 5000) for _ in range(24)] for name in names} for day in DAYS}


def write(folder, spreads):
    folder.mkdir(exist_ok=True)
    for day, places in spreads.items():
        write_day(folder, "damlbmp", day, {name: [40] * 24 for name in places})
        real_time = {name: [40 + Decimal(each) / 100 for each in row] for name, row in places.items()}
        write_day(folder, "rtlbmp", day, real_time)
    return folder


def row_in_season(day, hour):
    if not 7 <= hour <= 22:
        return 5
    return 4 if date.fromisoformat(day).weekday() > 4 else (hour - 7) // 4


def losses(spreads):
    """Groups as in the charts of 26.4.2.2.4 and 26.4.2.6, for Summer and Rest-of-Year."""
    for day, places in spreads.items():
        later = day[5:7] in ("09", "10")
        for name, row in places.items():
            for hour, spread in enumerate(row):
                offset = row_in_season(day, hour)
                if name == "PJM":
                    yield "ipd", f"PJM IPD-{1 + offset + 12 * later}", day[:7], spread
                    yield "epd", f"PJM EPD-{1 + offset + 12 * later}", day[:7], -spread
                else:
                    yield "vsg", f"VSG-{FIRST_VSG[name] + offset + 48 * later}", day[:7], spread


def two_places(number):
    return str((Decimal(number.numerator) / number.denominator).quantize(Decimal("0.01"), ROUND_HALF_UP))


def exceedances(margins):
    """A margin is the loss less the rate, or None where there was no rate."""
    tested = [each for each in margins if each is not None]
    over = [Fraction(each, 100) for each in tested if each > 0]
    return {
        "tested_hours": len(tested),
        "exceeded_hours": len(over),
        "exceeded_percent": two_places(Fraction(100 * len(over), len(tested))) if tested else None,
        "mean_excess": two_places(statistics.mean(over)) if over else None,
        "worst_excess": two_places(max(over)) if over else None,
        "no_rate_hours": len(margins) - len(tested),
    }


def plainly(spreads, chart, percent=97):
    own = [each[1:] for each in losses(spreads) if each[0] == chart]
    groups, months, rates = defaultdict(list), defaultdict(list), {}
    for group, month, loss in own:
        if (group, month) not in rates:
            past = [Fraction(each) for name, when, each in own if name == group and when < month]
            cut = statistics.quantiles(past, n=100, method="inclusive")[percent - 1] if past else None
            rates[group, month] = None if cut is None else max(int(cut + Fraction(1, 2)), 0)
        margin = None if rates[group, month] is None else loss - rates[group, month]
        groups[group].append(margin)
        months[month].append(margin)
    return {
        "percentile": str(percent),
        "overall": exceedances([each for margins in months.values() for each in margins]),
        "months": {month: exceedances(each) for month, each in months.items()},
        "groups": {group: exceedances(each) for group, each in groups.items()},
    }


@pytest.fixture
def backtest(capsys, monkeypatch, tmp_path):
    bidcredit = runner(capsys, monkeypatch)

    def run(spreads, *options, status=0):
        return bidcredit("backtest", write(tmp_path / "prices", spreads), *options, status=status)

    return run


@pytest.fixture
def result(backtest):
    return lambda spreads, *options: json.loads(backtest(spreads, "--format", "json", *options).out)


def two_nights(june, july, name="N.Y.C."):
    return {"2023-06-06": {name: [june] * 24}, "2023-07-11": {name: july + [0] * (24 - len(july))}}


def test_every_group_and_month_agrees_with_a_plain_calculation(result):
    charts = result(made_up())["charts"]
    for chart in ("ipd", "epd", "vsg"):
        assert charts[chart] == plainly(made_up(), chart)
        assert charts[chart]["overall"]["exceeded_hours"] > 5


def test_a_later_price_cannot_change_an_earlier_months_rate(result):
    spreads = made_up()
    before = result(spreads)["months"]
    spreads["2023-08-08"] = {name: [600_000] * 24 for name in spreads["2023-08-08"]}
    after = result(spreads)
    assert after["months"]["2023-07"] == before["2023-07"]
    assert after["months"]["2024-05"] != before["2024-05"]
    # Had August's own prices been in its rate, the rate would be $6,000 and cover them all.
    assert after["charts"]["vsg"]["months"]["2023-08"]["exceeded_hours"] == 3 * 24


def test_a_loss_equal_to_the_rate_is_covered_and_load_loses_when_real_time_is_lower(result):
    found = result(two_nights(-1000, [-1000, -1001, -1500, 700]))
    assert found["charts"]["vlg"]["groups"]["VLG-11"] == {
        "tested_hours": 8,
        "exceeded_hours": 2,
        "exceeded_percent": "25.00",
        "mean_excess": "2.51",
        "worst_excess": "5.00",
        "no_rate_hours": 8,
    }
    assert found["charts"]["vsg"]["overall"]["worst_excess"] == "7.00"  # Its rate is floored at zero.
    assert (found["overall"]["tested_hours"], found["overall"]["exceeded_hours"]) == (48, 3)


def test_hours_with_no_earlier_history_are_never_counted_as_covered(result):
    found = result(made_up())
    assert found["months"]["2023-09"] == exceedances([None] * 2 * 4 * 24)
    assert found["charts"]["vsg"]["months"]["2023-10"]["no_rate_hours"] == 3 * 16  # Its first weekend.
    assert "No hour has both prices in 2023-11 to 2024-04." in found["notes"]


def test_the_tariff_sets_the_percentile_and_whether_buses_are_tested(result, tmp_path):
    rules = tmp_path / "rules.toml"
    rules.write_text('extends = "nyiso-2017"\n[charts.vsg]\npercentile = 80\n')
    assert result(made_up(), "--tariff", rules)["charts"]["vsg"] == plainly(made_up(), "vsg", 80)
    assert list(result(made_up(), "--tariff", "nyiso-2010")["charts"]) == ["vsg", "vlg"]


def test_one_month_is_refused(backtest):
    assert "No hour can be tested" in backtest({DAYS[0]: made_up()[DAYS[0]]}, status=2).err


def test_the_table_and_the_report_show_the_figures_and_names_stay_text(backtest, tmp_path):
    name, places, page = "<SCRIPT>&", tmp_path / "locations.toml", tmp_path / "report.html"
    places.write_text(f'[proxy_buses]\n"{name}" = []\n')
    done = backtest(two_nights(1000, [1300, 1100], name), "--locations", places, "--html", page)
    figures = ["8", "2", "25.00%", "2.00", "3.00", "8"]
    assert [name, "IPD-6", *figures] in [line.split() for line in done.out.splitlines()]
    text = page.read_text()
    assert "".join(f"<td>{each}</td>" for each in ["&lt;SCRIPT&gt;&amp; IPD-6", *figures]) in text
    assert text.count("<svg") == 4
    assert not re.search(r"<script|src=|href=|url\(|://", text, re.IGNORECASE)


def test_the_report_cannot_overwrite_a_price_file(backtest, tmp_path):
    target = tmp_path / "prices" / "20230606damlbmp_zone.csv"
    assert "ends in .html" in backtest(made_up(), "--html", target, status=2).err
