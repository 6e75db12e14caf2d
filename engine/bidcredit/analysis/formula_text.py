"""Each bid formula, written out with its numbers. A test works each one out again from the text."""

from collections.abc import Callable, Sequence

from bidcredit.ledger.totals.notation import added, cents, greatest, mwh, price
from bidcredit.ledger.totals.terms import AppliedFormula
from bidcredit.tariff import exports, imports, virtuals, wheels
from bidcredit.tariff.curves import Block, total_mwh
from bidcredit.tariff.units import Cents, Mwh, Price


def write_out(applied: AppliedFormula) -> str:
    return _WRITERS[applied.formula](*applied.arguments)


def _points(blocks: Sequence[Block], less: Mwh = 0) -> list[str]:
    quantities: dict[Price, Mwh] = {}
    quantity = 0
    for at, more in sorted(blocks, reverse=True):
        quantities[at] = quantity = quantity + more
    written = {
        at: greatest(f"{mwh(each)} - {mwh(less)}", "0") if less else mwh(each)
        for at, each in quantities.items()
    }
    return [f"{each} x {price(at)}" for at, each in written.items()]


def _import_at_rate(quantity: Mwh, ipd: Price) -> str:
    return f"{mwh(quantity)} x {greatest(price(ipd), '0')}"


def _import_completed(scheduled: Mwh, actual: Mwh, dam: Price, rt: Price) -> str:
    return greatest(
        f"({mwh(scheduled)} - {mwh(actual)}) x {price(rt)} - {mwh(scheduled)} x {price(dam)}", "0"
    )


def _export_pending(blocks: Sequence[Block], epd: Price) -> str:
    return greatest(*_points(blocks), f"{mwh(total_mwh(blocks))} x {price(epd)}", "0")


def _export_posted(scheduled: Mwh, epd: Price, dam: Price) -> str:
    return f"{mwh(scheduled)} x {greatest(price(epd), price(dam), '0')}"


def _curve(blocks: Sequence[Block], less: Mwh = 0) -> str:
    return greatest(*_points(blocks, less), "0")


def _export_cts(interval_mw: Sequence[Mwh], rtc_prices: Sequence[Price], scheduled: Mwh) -> str:
    pairs = zip(rtc_prices, interval_mw, strict=True)
    return greatest(
        added(f"{price(rtc)} x ({mwh(bid)} - {mwh(scheduled)})" for rtc, bid in pairs) + " x 0.25", "0"
    )


def _completed(posted: Cents, scheduled: Mwh, actual: Mwh, *rt: Price) -> str:
    """A wheel has the POI's price and then the POW's."""
    lbmp = price(rt[0]) if len(rt) == 1 else f"({price(rt[1])} - {price(rt[0])})"
    short, over = (
        greatest(f"{mwh(a)} - {mwh(b)}", "0") for a, b in ((scheduled, actual), (actual, scheduled))
    )
    return f"{greatest(f'{cents(posted)} - {short} x {lbmp}', '0')} + {greatest(f'{over} x {lbmp}', '0')}"


def _wheel_posted(scheduled: Mwh, poi: Price, pow: Price) -> str:
    return greatest(f"{mwh(scheduled)} x ({price(pow)} - {price(poi)})", "0")


def _virtual(supply: Mwh, load: Mwh, vsg: Price, vlg: Price) -> str:
    sides = [f"{mwh(side)} x {price(rate)}" for side, rate in ((supply, vsg), (load, vlg)) if side]
    return greatest(*sides, "0") if sides else mwh(0)


def _virtual_net(supply: Mwh, load: Mwh, vsg: Price, vlg: Price) -> str:
    more, less, rate = (supply, load, vsg) if supply > load else (load, supply, vlg)
    return greatest(f"({mwh(more)} - {mwh(less)}) x {price(rate)}", "0")


_WRITERS: dict[Callable[..., Cents], Callable[..., str]] = {
    imports.import_pending: _import_at_rate,
    imports.import_posted: _import_at_rate,
    imports.import_completed: _import_completed,
    exports.export_pending: _export_pending,
    exports.export_posted: _export_posted,
    exports.export_ham: _curve,
    exports.export_cts: _export_cts,
    exports.export_completed: _completed,
    wheels.wheel_pending: _curve,
    wheels.wheel_posted: _wheel_posted,
    wheels.wheel_ham: _curve,
    wheels.wheel_completed: _completed,
    virtuals.virtual_pending: _virtual,
    virtuals.virtual_posted: _virtual_net,
}
