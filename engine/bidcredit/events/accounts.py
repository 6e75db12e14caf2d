"""Events for the energy, UCAP, WTSC, DADRP, DSASP and true-up components."""

from typing import Literal, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from bidcredit.events.base import CustomerFact, MarketFact
from bidcredit.events.fields import (
    Cap,
    DailyCount,
    Day,
    Dollars,
    Id,
    LoadZone,
    MonthlyMwh,
    MonthName,
    Mw,
    PositivePrice,
    UnitPrice,
)
from bidcredit.events.refusal import Code, Refusal


class EnergyBasisSet(CustomerFact):
    """The Basis Amount and its month or, for a new customer, its estimated peak load."""

    type: Literal["energy_basis_set"]
    month: MonthName = Field(description="The Basis Month.")
    amount: Dollars | None = None
    price_adjusted: StrictBool = Field(
        default=True, description="false has the Price Adjustment for `month` applied to `amount`."
    )
    estimated_peak_mw: Mw | None = None
    average_price: UnitPrice | None = Field(
        default=None, description="AEP as the ISO set it. By default it is worked out from posted prices."
    )

    @model_validator(mode="after")
    def _is_one_kind_of_basis(self) -> Self:
        if (self.amount is None) == (self.estimated_peak_mw is None):
            code = Code.MISSING_FIELD if self.amount is None else Code.INVALID_VALUE
            raise Refusal(code, "Give either amount or, for a new customer, estimated_peak_mw.", "amount")
        if self.amount is not None and self.average_price is not None:
            raise Refusal(Code.INVALID_VALUE, "It goes with estimated_peak_mw. Remove it.", "average_price")
        if self.amount is None and not self.price_adjusted:
            raise Refusal(Code.INVALID_VALUE, "It goes with amount. Remove it.", "price_adjusted")
        return self


class EnergyCharged(CustomerFact):
    """One day's charges for energy and ancillary services."""

    keyed_by = ("day",)

    type: Literal["energy_charged"]
    day: Day
    amount: Dollars


class PrepaymentAgreementSet(CustomerFact):
    """Whether the customer has a prepayment agreement."""

    type: Literal["prepayment_agreement_set"]
    in_force: StrictBool


class GasPricePosted(MarketFact):
    """A month's average Henry Hub spot price, or the futures price for delivery in it."""

    grouped_by = ("kind",)
    keyed_by = ("month",)

    type: Literal["gas_price_posted"]
    kind: Literal["spot", "futures"]
    month: MonthName
    price: PositivePrice


class EnergyPricePosted(MarketFact):
    """A month's average price of energy and ancillary services, before the Price Adjustment."""

    keyed_by = ("month",)

    type: Literal["energy_price_posted"]
    month: MonthName
    average_price: UnitPrice


class UcapCharged(CustomerFact):
    """An amount owed for UCAP. When it is billed, send it again under the same ID."""

    keyed_by = ("charge_id",)

    type: Literal["ucap_charged"]
    charge_id: Id
    amount: Dollars
    billed: StrictBool = False


class WtscCharged(CustomerFact):
    """One month's Wholesale Transmission Service Charges."""

    keyed_by = ("month",)

    type: Literal["wtsc_charged"]
    month: MonthName
    amount: Dollars


# The DADRP's 10% rule depends on what was known when, so these three keep a fact for each `at`.
class DemandReductionAccepted(CustomerFact):
    """The MWh of the customer's Demand Reduction Bids that were accepted in a month."""

    keyed_by = ("month", "at")

    type: Literal["demand_reduction_accepted"]
    month: MonthName
    mwh: MonthlyMwh


class DemandReductionProjected(CustomerFact):
    """The projected monthly average of accepted bids, for a provider with no history."""

    keyed_by = ("at",)

    type: Literal["demand_reduction_projected"]
    monthly_mwh: MonthlyMwh


class ReferencePricePosted(MarketFact):
    """A month's average day-ahead LBMP at the NYISO Reference Bus."""

    keyed_by = ("month", "at")

    type: Literal["reference_price_posted"]
    month: MonthName
    average_lbmp: UnitPrice


class DsaspResourceSet(CustomerFact):
    """A Demand Side Resource and the most that it can be scheduled for. 0 MW retires it."""

    keyed_by = ("resource_id",)

    type: Literal["dsasp_resource_set"]
    resource_id: Id
    service: Literal["reserves", "regulation"] = Field(description="regulation, if it may offer both.")
    zone: LoadZone
    mw: Mw


class AncillaryDifferentialsPublished(MarketFact):
    """The price differentials of a two-month period. They price the same period of the next year."""

    keyed_by = ("first_month",)

    type: Literal["ancillary_differentials_published"]
    first_month: MonthName
    differentials: dict[Literal["east", "west", "regulation"], UnitPrice] = Field(min_length=1)

    @field_validator("first_month")
    @classmethod
    def _begins_a_period(cls, month: str) -> str:
        if int(month[5:]) % 2 == 0:
            raise Refusal(Code.INVALID_VALUE, f"{month} is a period's second month. Give the month before.")
        return month


class ReserveActivationsCounted(MarketFact):
    """How many times reserves were activated, by day."""

    series = "counts"

    type: Literal["reserve_activations_counted"]
    counts: dict[Day, DailyCount] = Field(min_length=1)


class InvoiceIssued(CustomerFact):
    """A month's whole settlement, as it stands on the initial, four-month or final invoice."""

    grouped_by = ("version",)
    keyed_by = ("month",)

    type: Literal["invoice_issued"]
    version: Literal["initial", "four_month", "final"]
    month: MonthName
    amount: Dollars = Field(description="The total and not the true-up. Positive where owed to the ISO.")


class TrueUpCapsSet(MarketFact):
    """The ISO's market-wide maximums for the two true-up averages. 25% is 0.25."""

    type: Literal["true_up_caps_set"]
    four_month: Cap
    final: Cap
