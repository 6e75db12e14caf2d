"""Each event as a TypedDict. scripts/generate.py writes this file: do not edit it."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Literal, NotRequired, TypeAlias, TypedDict

__all__ = [
    "AncillaryDifferentialsPublished",
    "BidSubmitted",
    "BidWithdrawn",
    "BiddingAuthorizationSet",
    "Block",
    "ClockAdvanced",
    "CongestionRentsRecorded",
    "CreditPosted",
    "DamPosted",
    "DefaultEstimatesSet",
    "DemandCurve",
    "DemandReductionAccepted",
    "DemandReductionProjected",
    "DsaspResourceSet",
    "EnergyBasisSet",
    "EnergyCharged",
    "EnergyPricePosted",
    "EstimatesSet",
    "Event",
    "FeedUndone",
    "GasPricePosted",
    "GuaranteeCredited",
    "HaltSet",
    "HamClosed",
    "HistoryCompacted",
    "IcapPositionSet",
    "IcapPricesPosted",
    "IcapSpotAuctionScheduled",
    "ImportExemptionSet",
    "InvoiceIssued",
    "LimitsSet",
    "LocalPosition",
    "PathPrice",
    "PaymentRecorded",
    "PrepaymentAgreementSet",
    "PricesPosted",
    "ReferencePricePosted",
    "RejectionDismissed",
    "RejectionNoted",
    "ReserveActivationsCounted",
    "RtCompleted",
    "Settled",
    "SupportRatesPublished",
    "TccAwarded",
    "TccBidSubmitted",
    "TccMarginPosted",
    "TccPaid",
    "TccPricesPosted",
    "TccProxyPriceSet",
    "TccSold",
    "TrueUpCapsSet",
    "UcapCharged",
    "VerdictRecorded",
    "WtscCharged",
]


class Block(TypedDict):
    """A quantity that is additional to the bid's other blocks."""

    mwh: Decimal | float | str
    price: Decimal | float | str


class PathPrice(TypedDict):
    """The clearing price per MW from a POI to a POW."""

    poi: str | int
    pow: str | int
    price: Decimal | float | str


class LocalPosition(TypedDict):
    """MW of UCAP. The deficiency and the share include those of any Localities inside the location."""

    deficiency_mw: NotRequired[Decimal | float | str]
    zero_offered_mw: NotRequired[Decimal | float | str]
    share_mw: Decimal | float | str


class DemandCurve(TypedDict):
    """The two points of a location's ICAP Demand Curve that the formula uses."""

    reference_point: Decimal | float | str
    zero_crossing_point: Decimal | float | str


class BidSubmitted(TypedDict):
    """A bid, or an amendment that replaces it."""

    type: Literal["bid_submitted"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    bid_id: str
    hour: datetime | str
    market: Literal["dam", "ham"]
    kind: Literal["import", "export", "wheel", "virtual_supply", "virtual_load"]
    location: NotRequired[str | int | None]
    poi: NotRequired[str | int | None]
    pow: NotRequired[str | int | None]
    blocks: Sequence[Block]
    cts: NotRequired[bool]
    interval_mw: NotRequired[Sequence[Decimal | float | str] | None]
    sub_account: NotRequired[str | None]


class BidWithdrawn(TypedDict):
    """Cancels the market's submission, unless that has a greater (at, revision) or has been posted."""

    type: Literal["bid_withdrawn"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    bid_id: str
    hour: datetime | str
    market: Literal["dam", "ham"]


class DamPosted(TypedDict):
    """The day-ahead schedule and price of a DAM bid."""

    type: Literal["dam_posted"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    bid_id: str
    hour: datetime | str
    lbmp: NotRequired[Decimal | float | str | None]
    lbmp_poi: NotRequired[Decimal | float | str | None]
    lbmp_pow: NotRequired[Decimal | float | str | None]
    scheduled_mwh: Decimal | float | str


class HamClosed(TypedDict):
    """The RTC price of each quarter hour at HAM close. It prices a CTS export."""

    type: Literal["ham_closed"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    bid_id: str
    hour: datetime | str
    rtc_prices: Sequence[Decimal | float | str]


class RtCompleted(TypedDict):
    """What flowed in the hour, and its real-time price."""

    type: Literal["rt_completed"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    bid_id: str
    hour: datetime | str
    lbmp: NotRequired[Decimal | float | str | None]
    lbmp_poi: NotRequired[Decimal | float | str | None]
    lbmp_pow: NotRequired[Decimal | float | str | None]
    actual_mwh: Decimal | float | str


class Settled(TypedDict):
    """The position's net settlement, which ends it in any phase."""

    type: Literal["settled"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    bid_id: str
    hour: datetime | str
    amount: Decimal | float | str


class PaymentRecorded(TypedDict):
    """A payment against what is owed under a component."""

    type: Literal["payment_recorded"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    payment_id: str
    component: Literal["external", "virtual", "ucap", "congestion_rent"]
    amount: Decimal | float | str
    week_ending: NotRequired[date | str | None]
    sub_account: NotRequired[str | None]


class ImportExemptionSet(TypedDict):
    """Overrides the import exemption for one month, for a customer whose history lies elsewhere."""

    type: Literal["import_exemption_set"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    month: str
    exempt: bool | None


class SupportRatesPublished(TypedDict):
    """A month's support rates in $/MWh. It replaces the month's whole table."""

    type: Literal["support_rates_published"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    month: str
    virtual: NotRequired[Mapping[str, Decimal | float | str]]
    external: NotRequired[Mapping[str, Mapping[str, Decimal | float | str]]]


class ClockAdvanced(TypedDict):
    """Moves every customer's clock forward to `at`."""

    type: Literal["clock_advanced"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]


class HistoryCompacted(TypedDict):
    """Closes the market days before a date to events, except for positions that are still open."""

    type: Literal["history_compacted"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    before: date | str


class EnergyBasisSet(TypedDict):
    """The Basis Amount and its month or, for a new customer, its estimated peak load."""

    type: Literal["energy_basis_set"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    month: str
    amount: NotRequired[Decimal | float | str | None]
    price_adjusted: NotRequired[bool]
    estimated_peak_mw: NotRequired[Decimal | float | str | None]
    average_price: NotRequired[Decimal | float | str | None]


class EnergyCharged(TypedDict):
    """One day's charges for energy and ancillary services."""

    type: Literal["energy_charged"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    day: date | str
    amount: Decimal | float | str


class PrepaymentAgreementSet(TypedDict):
    """Whether the customer has a prepayment agreement."""

    type: Literal["prepayment_agreement_set"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    in_force: bool


class GasPricePosted(TypedDict):
    """A month's average Henry Hub spot price, or the futures price for delivery in it."""

    type: Literal["gas_price_posted"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    kind: Literal["spot", "futures"]
    month: str
    price: Decimal | float | str


class EnergyPricePosted(TypedDict):
    """A month's average price of energy and ancillary services, before the Price Adjustment."""

    type: Literal["energy_price_posted"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    month: str
    average_price: Decimal | float | str


class UcapCharged(TypedDict):
    """An amount owed for UCAP. When it is billed, send it again under the same ID."""

    type: Literal["ucap_charged"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    charge_id: str
    amount: Decimal | float | str
    billed: NotRequired[bool]


class WtscCharged(TypedDict):
    """One month's Wholesale Transmission Service Charges."""

    type: Literal["wtsc_charged"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    month: str
    amount: Decimal | float | str


class DemandReductionAccepted(TypedDict):
    """The MWh of the customer's Demand Reduction Bids that were accepted in a month."""

    type: Literal["demand_reduction_accepted"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    month: str
    mwh: Decimal | float | str


class DemandReductionProjected(TypedDict):
    """The projected monthly average of accepted bids, for a provider with no history."""

    type: Literal["demand_reduction_projected"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    monthly_mwh: Decimal | float | str


class ReferencePricePosted(TypedDict):
    """A month's average day-ahead LBMP at the NYISO Reference Bus."""

    type: Literal["reference_price_posted"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    month: str
    average_lbmp: Decimal | float | str


class DsaspResourceSet(TypedDict):
    """A Demand Side Resource and the most that it can be scheduled for. 0 MW retires it."""

    type: Literal["dsasp_resource_set"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    resource_id: str
    service: Literal["reserves", "regulation"]
    zone: str | int
    mw: Decimal | float | str


class AncillaryDifferentialsPublished(TypedDict):
    """The price differentials of a two-month period. They price the same period of the next year."""

    type: Literal["ancillary_differentials_published"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    first_month: str
    differentials: Mapping[str, Decimal | float | str]


class ReserveActivationsCounted(TypedDict):
    """How many times reserves were activated, by day."""

    type: Literal["reserve_activations_counted"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    counts: Mapping[date, int] | Mapping[str, int]


class InvoiceIssued(TypedDict):
    """A month's whole settlement, as it stands on the initial, four-month or final invoice."""

    type: Literal["invoice_issued"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    version: Literal["initial", "four_month", "final"]
    month: str
    amount: Decimal | float | str


class TrueUpCapsSet(TypedDict):
    """The ISO's market-wide maximums for the two true-up averages. 25% is 0.25."""

    type: Literal["true_up_caps_set"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    four_month: Decimal | float | str
    final: Decimal | float | str


class TccAwarded(TypedDict):
    """A TCC that the customer has bought or been granted."""

    type: Literal["tcc_awarded"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    tcc_id: str
    kind: NotRequired[Literal["auction", "fixed_price", "grandfathered"]]
    poi: str | int
    pow: str | int
    poi_zone: NotRequired[str | int | None]
    pow_zone: NotRequired[str | int | None]
    mw: Decimal | float | str
    first_month: str
    months: int
    price: NotRequired[Decimal | float | str | None]


class TccSold(TypedDict):
    """An auction sale of some or all of a TCC that the customer holds."""

    type: Literal["tcc_sold"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    tcc_id: str
    sale_id: str
    mw: Decimal | float | str
    first_month: str
    months: int
    price: Decimal | float | str


class TccPaid(TypedDict):
    """The ISO has received payment for a TCC, or for one year of a two-year TCC."""

    type: Literal["tcc_paid"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    tcc_id: str
    year: NotRequired[int]
    paid: NotRequired[bool]


class CongestionRentsRecorded(TypedDict):
    """Daily congestion rents on a TCC's path for its awarded MW, including days before it begins."""

    type: Literal["congestion_rents_recorded"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    tcc_id: str
    amounts: Mapping[date, Decimal | float | str] | Mapping[str, Decimal | float | str]


class TccPricesPosted(TypedDict):
    """A round's clearing prices, by node or by path. A monthly auction has one event for each month."""

    first_month: str
    months: int
    auction_month: NotRequired[str | None]
    type: Literal["tcc_prices_posted"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    round: NotRequired[int]
    final: bool
    nodes: NotRequired[Mapping[str, Decimal | float | str]]
    paths: NotRequired[Sequence[PathPrice]]


class TccProxyPriceSet(TypedDict):
    """The price that the ISO assigns to a path for which an auction gave none."""

    type: Literal["tcc_proxy_price_set"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    poi: str | int
    pow: str | int
    first_month: str
    months: Literal[1, 6, 12, 24]
    price: Decimal | float | str


class TccMarginPosted(TypedDict):
    """A path's Monthly Margin with its index ratio and factor, or its Six-Month Margin."""

    type: Literal["tcc_margin_posted"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    poi: str | int
    pow: str | int
    first_month: str
    months: Literal[1, 6]
    margin: Decimal | float | str
    index_ratio: NotRequired[Decimal | float | str | None]
    factor: NotRequired[Decimal | float | str | None]


class TccBidSubmitted(TypedDict):
    """A bid, nomination or offer in a TCC auction. It lapses when its round's prices are posted."""

    first_month: str
    months: int
    auction_month: NotRequired[str | None]
    type: Literal["tcc_bid_submitted"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    bid_id: str
    round: NotRequired[int | None]
    side: Literal["bid", "nomination", "offer"]
    mw: Decimal | float | str
    price: Decimal | float | str
    auction_id: NotRequired[str | None]


class BiddingAuthorizationSet(TypedDict):
    """Authorization requested for a TCC or ICAP auction, or the ISO's figure for converting ETAs."""

    type: Literal["bidding_authorization_set"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    purpose: Literal["tcc", "eta_conversion", "icap"]
    auction_id: str
    amount: Decimal | float | str
    last_day: date | str


class IcapPositionSet(TypedDict):
    """The customer's position going into the ICAP Spot Market Auction for a month."""

    type: Literal["icap_position_set"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    month: str
    locations: NotRequired[Mapping[str, LocalPosition]]
    maximum_amount: NotRequired[Decimal | float | str | None]


class IcapSpotAuctionScheduled(TypedDict):
    """The day of the ICAP Spot Market Auction for a month, and its demand curves."""

    type: Literal["icap_spot_auction_scheduled"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    month: str
    day: date | str
    curves: NotRequired[Mapping[str, DemandCurve]]


class IcapPricesPosted(TypedDict):
    """A Monthly Auction's clearing prices for one month. Each replaces that location's earlier price."""

    type: Literal["icap_prices_posted"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    month: str
    prices: Mapping[str, Decimal | float | str]


class CreditPosted(TypedDict):
    """Unsecured credit or collateral. To change it, send its new amount under the same ID."""

    type: Literal["credit_posted"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    credit_id: str
    kind: Literal["unsecured", "collateral"]
    amount: Decimal | float | str
    component: NotRequired[
        Literal[
            "energy_ancillary",
            "external",
            "ucap",
            "tcc",
            "wtsc",
            "virtual",
            "dadrp",
            "dsasp",
            "true_up",
            "bidding",
            "capitalization",
        ]
        | None
    ]
    expires: NotRequired[date | str | None]


class GuaranteeCredited(TypedDict):
    """A guarantee payment that no settlement or charge includes. An amount of 0 takes it back."""

    type: Literal["guarantee_credited"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    section: Literal["18.2", "18.3", "18.4", "18.5", "18.7", "18.8", "18.9", "18.10", "18.11"]
    resource_id: str
    day: date | str
    amount: Decimal | float | str


class RejectionNoted(TypedDict):
    """An event was rejected before it reached a worker, so the customer's book may lack something."""

    type: Literal["rejection_noted"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    rejection_id: str
    where: str
    code: str
    message: str
    fact: NotRequired[Sequence[str] | None]
    fact_at: NotRequired[datetime | str | None]
    fact_revision: NotRequired[int]


class RejectionDismissed(TypedDict):
    """A person has decided that the customer's book is whole without the rejected event."""

    type: Literal["rejection_dismissed"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    rejection_id: str


class PricesPosted(TypedDict):
    """One hour's LBMPs. Each is a fact of its own, which a later one corrects. It moves no clock."""

    type: Literal["prices_posted"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    market: Literal["dam", "rt"]
    hour: datetime | str
    lbmps: Mapping[str, Decimal | float | str]


class EstimatesSet(TypedDict):
    """Turns one customer's estimates on or off, whatever the default is."""

    type: Literal["estimates_set"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    lifecycle: bool
    payments: bool


class DefaultEstimatesSet(TypedDict):
    """Turns estimates on or off for every customer that has no setting of its own."""

    type: Literal["default_estimates_set"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    lifecycle: bool
    payments: bool


class FeedUndone(TypedDict):
    """A feed, or one event, never counts, whether it comes before this or after. It moves no clock."""

    type: Literal["feed_undone"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    feed_id: NotRequired[str | None]
    event_id: NotRequired[str | None]


class LimitsSet(TypedDict):
    """All the limits of a customer or of one sub-account. One that is left out is lifted."""

    type: Literal["limits_set"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    sub_account: NotRequired[str]
    max_requirement: NotRequired[Decimal | float | str | None]
    max_utilisation_percent: NotRequired[Decimal | float | str | None]
    max_bid_mw: NotRequired[Decimal | float | str | None]
    max_location_mw: NotRequired[Decimal | float | str | None]


class HaltSet(TypedDict):
    """While a customer or a sub-account is halted, the gate takes only its cuts and withdrawals."""

    type: Literal["halt_set"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    sub_account: NotRequired[str]
    halted: bool
    reason: NotRequired[str | None]


class VerdictRecorded(TypedDict):
    """Carries a verdict in an export, so that its batch ID is not decided again. It books nothing."""

    type: Literal["verdict_recorded"]
    format: NotRequired[Literal[1]]
    at: datetime | str
    revision: NotRequired[int]
    meta: NotRequired[Mapping[str, Any] | None]
    customer: str
    verdict: Mapping[str, Any]


Event: TypeAlias = (
    BidSubmitted
    | BidWithdrawn
    | DamPosted
    | HamClosed
    | RtCompleted
    | Settled
    | PaymentRecorded
    | ImportExemptionSet
    | SupportRatesPublished
    | ClockAdvanced
    | HistoryCompacted
    | EnergyBasisSet
    | EnergyCharged
    | PrepaymentAgreementSet
    | GasPricePosted
    | EnergyPricePosted
    | UcapCharged
    | WtscCharged
    | DemandReductionAccepted
    | DemandReductionProjected
    | ReferencePricePosted
    | DsaspResourceSet
    | AncillaryDifferentialsPublished
    | ReserveActivationsCounted
    | InvoiceIssued
    | TrueUpCapsSet
    | TccAwarded
    | TccSold
    | TccPaid
    | CongestionRentsRecorded
    | TccPricesPosted
    | TccProxyPriceSet
    | TccMarginPosted
    | TccBidSubmitted
    | BiddingAuthorizationSet
    | IcapPositionSet
    | IcapSpotAuctionScheduled
    | IcapPricesPosted
    | CreditPosted
    | GuaranteeCredited
    | RejectionNoted
    | RejectionDismissed
    | PricesPosted
    | EstimatesSet
    | DefaultEstimatesSet
    | FeedUndone
    | LimitsSet
    | HaltSet
    | VerdictRecorded
)
