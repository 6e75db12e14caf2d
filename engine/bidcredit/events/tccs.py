"""Events for Transmission Congestion Contracts."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from bidcredit.events.base import CustomerFact, MarketFact, Model
from bidcredit.events.fields import Area, Day, Dollars, Id, MonthName, Mw, Point, Ratio, TccPrice
from bidcredit.events.places import read_point
from bidcredit.events.refusal import Code, Refusal, quote
from bidcredit.tariff.calendar import capability_period, parse_month
from bidcredit.tariff.locations import BUILT_IN

Round = Annotated[int, Field(strict=True, ge=1, le=99)]
Months = Annotated[int, Field(strict=True, ge=1, le=1200)]


def check_auctioned(first_month: str, months: int) -> None:
    """Auctions sell whole Capability Periods, or months within one."""
    first = parse_month(first_month)
    period = capability_period(first)
    if months > 6 and months not in (12, 24):
        raise Refusal(
            Code.INVALID_VALUE, f"No auction sells {months} months. Give 1 to 6, 12 or 24.", "months"
        )
    if months >= 6 and first != period.start:
        problem = f"A TCC of {months} months begins with a Capability Period. Give a May or a November."
        raise Refusal(Code.INVALID_VALUE, problem, "first_month")
    if months < 6 and first + months > period.stop:
        problem = "It runs into the next Capability Period. Split it at the end of April or October."
        raise Refusal(Code.INVALID_VALUE, problem, "months")


class Auctioned(Model):
    """A run of months, and the auction in which it is traded."""

    first_month: MonthName
    months: Months
    auction_month: MonthName | None = Field(
        default=None, description="The first month that a monthly auction sells. By default, first_month."
    )

    @model_validator(mode="after")
    def _is_sold_at_that_auction(self) -> Self:
        check_auctioned(self.first_month, self.months)
        first = parse_month(self.first_month)
        if not capability_period(first).start <= parse_month(self.auction) <= first:
            problem = "Give a month of the same Capability Period, no later than first_month."
            raise Refusal(Code.INVALID_VALUE, problem, "auction_month")
        return self

    @property
    def auction(self) -> str:
        return self.auction_month or self.first_month


class TccAwarded(CustomerFact):
    """A TCC that the customer has bought or been granted."""

    keyed_by = ("tcc_id",)

    type: Literal["tcc_awarded"]
    tcc_id: Id
    kind: Literal["auction", "fixed_price", "grandfathered"] = "auction"
    poi: Point
    pow: Point
    poi_zone: Area | None = Field(default=None, description="Needed unless the POI is a zone or proxy bus.")
    pow_zone: Area | None = Field(default=None, description="Needed unless the POW is a zone or proxy bus.")
    mw: Mw = Field(description="0 cancels the award.")
    first_month: MonthName
    months: Months
    price: TccPrice | None = Field(
        default=None, description="Per MW: the clearing price for the whole term, or a year's fixed price."
    )

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.kind == "auction":
            check_auctioned(self.first_month, self.months)
        if self.kind != "grandfathered" and self.price is None:
            raise Refusal(Code.MISSING_FIELD, "It is missing. Add it, in dollars per MW.", "price")
        if self.kind == "grandfathered" and self.price is not None:
            raise Refusal(Code.INVALID_VALUE, "A Grandfathered TCC has no price. Remove it.", "price")
        for point, zone, field in (
            (self.poi, self.poi_zone, "poi_zone"),
            (self.pow, self.pow_zone, "pow_zone"),
        ):
            known = BUILT_IN.find(point)
            if not (known or zone):
                raise Refusal(Code.MISSING_FIELD, f"The zone of {quote(point)} is not known. Add it.", field)
            if known and known.zone and zone not in (None, known.name):
                raise Refusal(Code.INVALID_VALUE, f"{point} is not in {zone}. Remove the field.", field)
        return self

    @property
    def zones(self) -> tuple[str, str]:
        return self.poi_zone or self.poi, self.pow_zone or self.pow


class TccSold(CustomerFact):
    """An auction sale of some or all of a TCC that the customer holds."""

    grouped_by = ("tcc_id",)
    keyed_by = ("sale_id",)

    type: Literal["tcc_sold"]
    tcc_id: Id
    sale_id: Id
    mw: Mw = Field(description="0 cancels the sale.")
    first_month: MonthName
    months: Months
    price: TccPrice = Field(description="The clearing price per MW, for the months sold.")

    @model_validator(mode="after")
    def _is_auctioned(self) -> Self:
        check_auctioned(self.first_month, self.months)
        return self


class TccPaid(CustomerFact):
    """The ISO has received payment for a TCC, or for one year of a two-year TCC."""

    grouped_by = ("tcc_id",)
    keyed_by = ("year",)

    type: Literal["tcc_paid"]
    tcc_id: Id
    year: Annotated[int, Field(strict=True, ge=1, le=2)] = 1
    paid: StrictBool = Field(default=True, description="false takes it back.")


class CongestionRentsRecorded(CustomerFact):
    """Daily congestion rents on a TCC's path for its awarded MW, including days before it begins."""

    grouped_by = ("tcc_id",)
    series = "amounts"

    type: Literal["congestion_rents_recorded"]
    tcc_id: Id
    amounts: dict[Day, Dollars] = Field(min_length=1, description="By day. Positive where owed to the ISO.")


class PathPrice(Model):
    """The clearing price per MW from a POI to a POW."""

    poi: Point
    pow: Point
    price: TccPrice


class TccPricesPosted(MarketFact, Auctioned):
    """A round's clearing prices, by node or by path. A monthly auction has one event for each month."""

    keyed_by = ("first_month", "months", "auction", "round", "by_node")

    type: Literal["tcc_prices_posted"]
    round: Round = 1
    final: StrictBool = Field(description="Whether this round completes the Sub-Auction or monthly auction.")
    nodes: dict[Point, TccPrice] = Field(
        default={}, description="A path's price is its POW's less its POI's."
    )
    paths: list[PathPrice] = Field(default=[])

    @field_validator("nodes", mode="before")
    @classmethod
    def _names_each_node_once(cls, nodes: Any) -> Any:
        if isinstance(nodes, dict) and len(set(map(read_point, nodes))) < len(nodes):
            raise Refusal(Code.INVALID_VALUE, "One node is given under two names. Keep one.")
        return nodes

    @field_validator("paths")
    @classmethod
    def _prices_each_path_once(cls, paths: list[PathPrice]) -> list[PathPrice]:
        distinct = {(path.poi, path.pow): path for path in paths}
        for path in paths:
            if path != distinct[path.poi, path.pow]:
                raise Refusal(
                    Code.INVALID_VALUE, f"{quote(path.poi)} to {quote(path.pow)} has two prices. Keep one."
                )
        return [distinct[ends] for ends in sorted(distinct)]

    @model_validator(mode="after")
    def _is_one_report(self) -> Self:
        if 1 < self.months < 6:
            raise Refusal(
                Code.INVALID_VALUE, "Send a monthly auction's prices one month at a time.", "months"
            )
        if self.nodes and self.paths:
            raise Refusal(Code.INVALID_VALUE, "Give nodes and paths in separate events.", "paths")
        return self

    @property
    def by_node(self) -> bool:
        return bool(self.nodes)


class PathFact(MarketFact):
    grouped_by = ("poi", "pow")
    keyed_by = ("first_month", "months")

    poi: Point
    pow: Point
    first_month: MonthName
    months: Months

    @model_validator(mode="after")
    def _is_auctioned(self) -> Self:
        check_auctioned(self.first_month, self.months)
        return self


class TccProxyPriceSet(PathFact):
    """The price that the ISO assigns to a path for which an auction gave none."""

    type: Literal["tcc_proxy_price_set"]
    months: Literal[1, 6, 12, 24]
    price: TccPrice


class TccMarginPosted(PathFact):
    """A path's Monthly Margin with its index ratio and factor, or its Six-Month Margin."""

    type: Literal["tcc_margin_posted"]
    months: Literal[1, 6]
    margin: TccPrice
    index_ratio: Ratio | None = None
    factor: Ratio | None = None

    @model_validator(mode="after")
    def _has_ratios_if_monthly(self) -> Self:
        for field, value in (("index_ratio", self.index_ratio), ("factor", self.factor)):
            if self.months == 1 and value is None:
                raise Refusal(Code.MISSING_FIELD, "A Monthly Margin needs it. Add it.", field)
            if self.months == 6 and value is not None:
                raise Refusal(Code.INVALID_VALUE, "A Six-Month Margin has none. Remove it.", field)
        return self
