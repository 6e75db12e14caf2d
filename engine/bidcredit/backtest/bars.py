"""Bar charts of the share of hours exceeded, as inline SVG. Floats here are only for drawing."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from html import escape
from math import ceil

from bidcredit.backtest.results import Exceedances
from bidcredit.backtest.wording import share

Bar = tuple[str, Exceedances | None]
"""One with no result is a break in the history."""

_WIDTH, _LEFT, _RIGHT = 960, 44, 64
_TOP, _BASE = 12, 192
_LABEL_WIDTH = 12


def bar_chart(title: str, bars: Sequence[Bar], aim: Decimal) -> str:
    highest = max(aim, *(each.exceeded_percent or 0 for _, each in bars if each), 0)
    step = next(step for step in (1, 2, 5, 10, 20) if highest <= 5 * step)
    top = step * max(ceil(highest / step), 1)

    def y(percent: Decimal | int) -> float:
        return round(_BASE - float(percent) / top * (_BASE - _TOP), 1)

    def rule(percent: Decimal | int, kind: str) -> str:
        return f'<path class="{kind}" d="M{_LEFT} {y(percent)}H{_WIDTH - _RIGHT}"/>'

    def marks() -> Iterator[str]:
        for tick in range(0, top + 1, step):
            yield f'{rule(tick, "grid")}<text class="end" x="{_LEFT - 6}" y="{y(tick) + 4}">{tick}%</text>'
        slot = (_WIDTH - _LEFT - _RIGHT) / len(bars)
        width = min(slot * 0.75, 40)
        for index, (name, counts) in enumerate(bars):
            middle = _LEFT + slot * (index + 0.5)
            if counts is None:
                yield f'<path class="break" d="M{middle:.1f} {_TOP}V{_BASE}"/>'
            elif (percent := counts.exceeded_percent) is None:
                yield f'<text class="middle" x="{middle:.1f}" y="{(_TOP + _BASE) // 2}">&times;</text>'
            else:
                yield (
                    f'<rect class="{"over" if percent > aim else "within"}" x="{middle - width / 2:.1f}" '
                    f'y="{y(percent)}" width="{width:.1f}" height="{_BASE - y(percent) + 1:.1f}">'
                    f"<title>{escape(name)}: {share(counts)} of {counts.tested_hours:,} hours</title>"
                    "</rect>"
                )
            if index % ceil(_LABEL_WIDTH / (slot + 0.5)) == 0:
                place = f"translate({middle + 4:.1f} {_BASE + 8}) rotate(-90)"
                yield f'<text class="end" transform="{place}">{escape(name)}</text>'
        yield f'{rule(aim, "aim")}<text x="{_WIDTH - _RIGHT + 6}" y="{y(aim) + 4}">aim {aim}%</text>'

    height = _BASE + 12 + 7 * max(len(name) for name, _ in bars)
    return (
        f'<figure><figcaption>{escape(title)}</figcaption><svg viewBox="0 0 {_WIDTH} {height}" role="img" '
        f'aria-label="{escape(title)}">{"".join(marks())}</svg></figure>'
    )
