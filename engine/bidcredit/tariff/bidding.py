"""26.4.3: the Bidding Requirement."""

from collections.abc import Mapping
from fractions import Fraction

from bidcredit.tariff.edition import Bidding, Locality
from bidcredit.tariff.units import Cents, in_cents

LOCATIONS: tuple[Locality, ...] = ("nyc", "long_island", "g_j", "nyca")
"""Inner ones first."""
_INSIDE: dict[Locality, tuple[Locality, ...]] = {"g_j": ("nyc",), "nyca": ("nyc", "long_island", "g_j")}
_KW_PER_MW = 1000


def floor_per_mw(months: int, rule: Bidding) -> Fraction:
    """26.4.3(i)(a) to (h)."""
    return {int(length): Fraction(floor) for length, floor in rule.floors.items()}[months]


def tcc_bid(mw: Fraction, price: Fraction, floor: Fraction) -> Cents:
    """26.4.3(i): a bid to purchase, at no less than its term's floor."""
    return in_cents(mw * max(price, floor))


def tcc_offer(mw: Fraction, price: Fraction) -> Cents:
    """26.4.3(i): only an offer at a negative price could cost the seller anything."""
    return in_cents(mw * max(-price, Fraction(0)))


def net_of_nested(gross: Mapping[Locality, Fraction]) -> dict[Locality, Fraction]:
    """26.4.3(iv), Deficiency and RQT: what is left at each location after the Localities inside it."""
    net: dict[Locality, Fraction] = {}
    for location in LOCATIONS:
        inside = sum(net[inner] for inner in _INSIDE.get(location, ()))
        net[location] = max(gross.get(location, Fraction(0)) - inside, Fraction(0))
    return net


def priced_by(location: Locality) -> tuple[Locality, ...]:
    """The locations whose prices bear on LM. New York City is the one Locality inside another."""
    return ("nyc", "g_j") if location == "nyc" else (location,)


def spot_price(ubrp: Fraction, mcps: Mapping[Locality, Fraction], rule: Bidding) -> Fraction:
    """26.4.3(iv), ICPM. `mcps` has the Monthly Auction's price for each location in `priced_by`."""
    lm = max((1 + Fraction(rule.spot_margin_percent[place]) / 100) * mcp for place, mcp in mcps.items())
    return min(ubrp, lm)


def spot_amount(icpm: Fraction, deficiency: Fraction, zdomw: Fraction, zcp: Fraction, rqt: Fraction) -> Cents:
    """26.4.3(iv), for one location."""
    return in_cents(icpm * _KW_PER_MW * (deficiency - zdomw + (zcp - 1) / 2 * rqt))
