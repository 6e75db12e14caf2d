"""Events for the Bidding Requirement."""

from decimal import Decimal
from typing import Literal

from pydantic import Field

from bidcredit.events.base import CustomerFact, MarketFact, Model
from bidcredit.events.fields import (
    CapacityPrice,
    Day,
    Id,
    MonthName,
    Mw,
    PositiveDollars,
    TccPrice,
    ZeroCrossingPoint,
)
from bidcredit.events.tccs import Auctioned, Round
from bidcredit.events.topics import Topic
from bidcredit.tariff.edition import Locality


class TccBidSubmitted(CustomerFact, Auctioned):
    """A bid, nomination or offer in a TCC auction. It lapses when its round's prices are posted."""

    topic = Topic.BIDS
    keyed_by = ("bid_id",)

    type: Literal["tcc_bid_submitted"]
    bid_id: Id
    round: Round | None = Field(default=None, description="By default it is open until the final round.")
    side: Literal["bid", "nomination", "offer"]
    mw: Mw = Field(description="0 withdraws it.")
    price: TccPrice = Field(description="Per MW, for the whole term.")
    auction_id: Id | None = Field(
        default=None, description="That of the authorization that it is made under."
    )


class BiddingAuthorizationSet(CustomerFact):
    """Authorization requested for a TCC or ICAP auction, or the ISO's figure for converting ETAs."""

    topic = Topic.BIDS
    keyed_by = ("purpose", "auction_id")

    type: Literal["bidding_authorization_set"]
    purpose: Literal["tcc", "eta_conversion", "icap"]
    auction_id: Id
    amount: PositiveDollars = Field(description="0 releases it.")
    last_day: Day = Field(description="The last day on which it is held.")


class LocalPosition(Model):
    """MW of UCAP. The deficiency and the share include those of any Localities inside the location."""

    deficiency_mw: Mw = Decimal("0.000")
    zero_offered_mw: Mw = Decimal("0.000")
    share_mw: Mw = Field(description="The customer's share of the location's minimum UCAP requirement.")


class IcapPositionSet(CustomerFact):
    """The customer's position going into the ICAP Spot Market Auction for a month."""

    topic = Topic.BIDS
    keyed_by = ("month",)

    type: Literal["icap_position_set"]
    month: MonthName
    locations: dict[Locality, LocalPosition] = Field(default={})
    maximum_amount: PositiveDollars | None = Field(
        default=None, description="The ISO's figure, under an edition that has no formula."
    )


class DemandCurve(Model):
    """The two points of a location's ICAP Demand Curve that the formula uses."""

    reference_point: CapacityPrice
    zero_crossing_point: ZeroCrossingPoint = Field(description="118% is 1.18.")


class IcapSpotAuctionScheduled(MarketFact):
    """The day of the ICAP Spot Market Auction for a month, and its demand curves."""

    keyed_by = ("month",)

    type: Literal["icap_spot_auction_scheduled"]
    month: MonthName
    day: Day
    curves: dict[Locality, DemandCurve] = Field(default={})


class IcapPricesPosted(MarketFact):
    """A Monthly Auction's clearing prices for one month. Each replaces that location's earlier price."""

    grouped_by = ("month",)
    series = "prices"

    type: Literal["icap_prices_posted"]
    month: MonthName
    prices: dict[Locality, CapacityPrice] = Field(min_length=1)
