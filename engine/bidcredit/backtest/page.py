"""The backtest as one HTML file, which runs no script and loads nothing."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape

from bidcredit.backtest.bars import Bar, bar_chart
from bidcredit.backtest.results import Backtest, Exceedances
from bidcredit.backtest.wording import HEADINGS, KEY, TITLES, aim, rows_of, share, summary_of
from bidcredit.tariff.calendar import parse_month

_HEAD = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Backtest of the support rates</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 960px;
       margin: 2rem auto; padding: 0 1rem }
h2 { margin: 2.5rem 0 0; padding-top: 1rem; border-top: 1px solid #d5dae1 }
.lead { font-size: 1.2rem } .quiet { color: #566070 }
.wide, figure { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { text-align: right; padding: .25rem .6rem; border-bottom: 1px solid #e4e8ed }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
figcaption, summary { font-weight: 600 } summary { cursor: pointer }
svg { display: block; min-width: 720px; font-size: 11px; fill: #566070 }
.end { text-anchor: end } .middle { text-anchor: middle }
.grid { stroke: #e4e8ed } .aim { stroke: #1c2430; stroke-dasharray: 5 3 }
.break { stroke: #8a94a3; stroke-dasharray: 2 3 }
.within { fill: #6b9bc7 } .over { fill: #c8551b }
</style></head><body>
<h1>Backtest of the support rates</h1>"""

_LEGEND = (
    '<p class="quiet">Each bar is the share of tested hours that were exceeded: orange above the aim, which '
    "is 100 less the percentile, and blue within it. A cross has no tested hour. A dotted upright is a break "
    "in the history. Each chart has its own scale.</p>"
)


def as_page(result: Backtest) -> bytes:
    return "\n".join(_parts(result)).encode("utf-8", "backslashreplace")


def _parts(result: Backtest) -> Iterator[str]:
    yield _HEAD
    yield (
        f'<p class="lead">Under {escape(result.tariff)}, the loss passed the rate in '
        f"<strong>{share(result.overall)}</strong> of {result.overall.tested_hours:,} hours tested.</p>"
    )
    yield _table("Chart", summary_of(result))
    yield f'<p class="quiet">{escape(KEY)}</p>'
    yield f"<ul>{''.join(f'<li>{escape(note)}</li>' for note in result.notes)}</ul>"
    yield _LEGEND
    for name, chart in result.charts.items():
        title, allowed = TITLES[name], 100 - chart.percentile
        yield f"<h2>{title}: {share(chart.overall)} exceeded, against an aim of {aim(chart)}</h2>"
        yield bar_chart(f"{title} by month", list(_month_bars(chart.months)), allowed)
        yield bar_chart(f"{title} by group", list(chart.groups.items()), allowed)
        for heading, results in (("Month", chart.months), ("Group", chart.groups)):
            table = _table(heading, rows_of(results))
            yield f"<details><summary>Figures by {heading.lower()}</summary>{table}</details>"
    yield "<h2>All charts by month</h2>"
    yield _table("Month", rows_of(result.months))
    yield '<p class="quiet">Computed by bidcredit. These are not NYISO\'s own figures.</p></body></html>\n'


def _month_bars(months: Mapping[str, Exceedances]) -> Iterator[Bar]:
    """A few days can have an extreme share, so a month with under half of the fullest's hours is marked."""
    hours = {name: each.tested_hours + each.no_rate_hours for name, each in months.items()}
    expected = parse_month(min(months))
    for name, exceedances in months.items():
        if gap := parse_month(name) - expected:
            yield f"{gap} missing", None
        yield f"{name} part" if 2 * hours[name] < max(hours.values()) else name, exceedances
        expected += gap + 1


def _table(first: str, rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "\n".join(line("td", row) for row in rows)
    return f'<div class="wide"><table>{line("th", [first, *HEADINGS])}\n{body}</table></div>'
