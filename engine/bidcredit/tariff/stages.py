"""Reads an edition's table of TCC stages: when each begins, and which prices it takes."""

import re
from typing import Literal, NamedTuple, cast

from bidcredit.errors import BidcreditError
from bidcredit.tariff import edition
from bidcredit.tariff.edition import Product

MONTHLY_SEGMENT = "monthly_segment"
FUTURE_SEGMENT = "future_segment"

_PRODUCT = "two_year|one_year|six_month|monthly"
_MILESTONE = re.compile(rf"(award|second_year_paid)|(start|{_PRODUCT})@(-?\d{{1,3}})")
_PRICE = re.compile(rf"award|({_PRODUCT})@(-?\d{{1,3}})|(?:latest|round_(\d{{1,2}})) ({_PRODUCT})")


class Milestone(NamedTuple):
    kind: Literal["award", "second_year_paid", "start"] | Product
    offset: int = 0
    """Months after the TCC's first."""


class PriceSource(NamedTuple):
    product: Product | None = None
    """None is the TCC's own price."""
    offset: int | None = None
    """None is the most recent auction."""
    round: int | None = None
    """None is the final round."""


class Part(NamedTuple):
    """One formula of a stage, and the months of the TCC that it is for."""

    offsets: range
    formula: str
    prices: tuple[PriceSource, ...]
    """The first, less any others."""
    times: int


class Stage(NamedTuple):
    section: str
    upon: Milestone
    parts: tuple[Part, ...]


def product_of(months: int) -> Product:
    """A TCC of under six months is a run of one-month TCCs."""
    products: dict[int, Product] = {24: "two_year", 12: "one_year", 6: "six_month"}
    return products.get(months, "monthly")


def read_stages(tcc: edition.Tcc) -> dict[Product, tuple[Stage, ...]]:
    stages = {product: tuple(_stage(row, tcc) for row in rows) for product, rows in tcc.stages.items()}
    for product, rows in stages.items():
        if rows[0].upon.kind != "award":
            raise BidcreditError(f'tcc.stages.{product}: the first stage must be upon "award"')
    return stages


def _stage(row: edition.Stage, tcc: edition.Tcc) -> Stage:
    match = _MILESTONE.fullmatch(row.upon)
    if not match:
        raise BidcreditError(f"stage {row.section}: {row.upon!r} is not a milestone")
    upon = Milestone(cast(Product, match[1] or match[2]), int(match[3] or 1) - 1)
    return Stage(row.section, upon, tuple(_part(term, row.section, tcc) for term in row.terms))


def _part(term: edition.StageTerm, section: str, tcc: edition.Tcc) -> Part:
    if term.formula not in (*tcc.curves, MONTHLY_SEGMENT, FUTURE_SEGMENT):
        raise BidcreditError(f"stage {section}: {term.formula!r} is neither a curve nor a segment")
    if (term.formula == MONTHLY_SEGMENT) == bool(term.price) or term.months[0] > term.months[1]:
        raise BidcreditError(
            f"stage {section}: give months in order, and a price unless it is a monthly segment"
        )
    prices = tuple(_price(text, section) for text in term.price.split(" - ") if term.price)
    return Part(range(term.months[0] - 1, term.months[1]), term.formula, prices, term.times)


def _price(text: str, section: str) -> PriceSource:
    match = _PRICE.fullmatch(text)
    if not match:
        raise BidcreditError(f"stage {section}: {text!r} is not a price")
    offset = int(match[2]) - 1 if match[2] else None
    return PriceSource(
        cast(Product | None, match[1] or match[4]), offset, int(match[3]) if match[3] else None
    )
