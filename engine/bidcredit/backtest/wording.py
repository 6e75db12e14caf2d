"""The words and cells that the terminal's tables and the HTML report share."""

from collections.abc import Mapping

from bidcredit.backtest.results import Backtest, ChartResult, Exceedances

TITLES = {"ipd": "Imports", "epd": "Exports", "vsg": "Virtual supply", "vlg": "Virtual load"}
HEADINGS = ("Hours tested", "Exceeded", "Share", "Mean excess", "Worst excess", "No rate")
KEY = (
    "An hour is one location's hour. It is exceeded if its loss passed the rate that earlier months give. "
    "Excess is the loss less the rate in those hours, in $/MWh. "
    "Hours with no rate had no earlier history in their group, and are not tested."
)


def share(exceedances: Exceedances) -> str:
    return "-" if exceedances.exceeded_percent is None else f"{exceedances.exceeded_percent}%"


def aim(chart: ChartResult) -> str:
    """The share that the percentile leaves uncovered."""
    return f"{100 - chart.percentile}%"


def rows_of(results: Mapping[str, Exceedances]) -> list[list[str]]:
    return [
        [
            *(name, f"{each.tested_hours:,}", f"{each.exceeded_hours:,}", share(each)),
            *("-" if excess is None else f"{excess:,}" for excess in (each.mean_excess, each.worst_excess)),
            f"{each.no_rate_hours:,}",
        ]
        for name, each in results.items()
    ]


def summary_of(result: Backtest) -> list[list[str]]:
    charts = {f"{TITLES[name]} (aim {aim(chart)})": chart.overall for name, chart in result.charts.items()}
    return rows_of(charts | {"All": result.overall})
