"""A customer's components beyond its bids, each brought up to date when an input or the day changes."""

from collections import Counter
from collections.abc import Callable
from datetime import date

from msgspec.structs import replace

from bidcredit.events import accounts, auctions, tccs
from bidcredit.events.base import KeyedEvent
from bidcredit.events.catalog import MODELS
from bidcredit.events.credit import CreditPosted
from bidcredit.events.guarantees import GuaranteeCredited
from bidcredit.ledger.components.bidding import BiddingRequirement
from bidcredit.ledger.components.dadrp import dadrp_subtotal
from bidcredit.ledger.components.dsasp import DsaspResources
from bidcredit.ledger.components.energy import energy_subtotal
from bidcredit.ledger.components.inputs import ComponentInputs
from bidcredit.ledger.components.itemised import Itemised
from bidcredit.ledger.components.portfolio import Portfolio
from bidcredit.ledger.components.true_up import true_up_subtotal
from bidcredit.ledger.components.ucap import UcapOwed
from bidcredit.ledger.components.wtsc import wtsc_subtotal
from bidcredit.ledger.facts.keyed_facts import KeyedFacts
from bidcredit.ledger.facts.stored import KeyedFact
from bidcredit.ledger.market.market_data import MarketData
from bidcredit.ledger.totals.credit_state import Expiry, expiries_of
from bidcredit.ledger.totals.posted_credit import PostedCredit, TccCollateral
from bidcredit.ledger.totals.running import RunningTotals
from bidcredit.ledger.totals.snapshot import BIDDING
from bidcredit.ledger.totals.terms import NOTHING, Subtotal
from bidcredit.tariff.units import Cents

_TCC = "tcc"
_COMPUTE: dict[str, Callable[[ComponentInputs], Subtotal]] = {
    "energy_ancillary": energy_subtotal,
    "wtsc": wtsc_subtotal,
    "dadrp": dadrp_subtotal,
    "true_up": true_up_subtotal,
}
_READS: dict[str, tuple[type[KeyedEvent], ...]] = {
    "energy_ancillary": (
        accounts.EnergyBasisSet,
        accounts.EnergyCharged,
        accounts.PrepaymentAgreementSet,
        accounts.GasPricePosted,
        accounts.EnergyPricePosted,
        GuaranteeCredited,
    ),
    "ucap": (accounts.UcapCharged,),
    _TCC: (
        tccs.TccAwarded,
        tccs.TccSold,
        tccs.TccPaid,
        tccs.CongestionRentsRecorded,
        tccs.TccPricesPosted,
        tccs.TccProxyPriceSet,
        tccs.TccMarginPosted,
    ),
    "wtsc": (accounts.WtscCharged,),
    "dadrp": (
        accounts.DemandReductionAccepted,
        accounts.DemandReductionProjected,
        accounts.ReferencePricePosted,
    ),
    "dsasp": (
        accounts.DsaspResourceSet,
        accounts.AncillaryDifferentialsPublished,
        accounts.ReserveActivationsCounted,
    ),
    "true_up": (accounts.InvoiceIssued, accounts.TrueUpCapsSet),
    BIDDING: (
        auctions.TccBidSubmitted,
        auctions.BiddingAuthorizationSet,
        auctions.IcapPositionSet,
        auctions.IcapSpotAuctionScheduled,
        auctions.IcapPricesPosted,
        tccs.TccPricesPosted,
    ),
}


class AccountComponents:
    def __init__(self, market: MarketData, totals: RunningTotals) -> None:
        self.keyed_facts = KeyedFacts()
        self.posted_credit: PostedCredit | None = None
        self.expiries: tuple[Expiry, ...] = ()
        self._market = market
        self._totals = totals
        self._paid: Counter[str] = Counter()
        self._portfolio, self._bidding = Portfolio(_TCC, totals), BiddingRequirement(BIDDING, totals)
        self._itemised: dict[str, Itemised] = {
            "ucap": UcapOwed("ucap", totals),
            _TCC: self._portfolio,
            "dsasp": DsaspResources("dsasp", totals),
            BIDDING: self._bidding,
        }
        self.subtotals: dict[str, Subtotal] = {}
        """Of the components that are computed whole."""
        self._in_use: set[str] = set()
        self._today = date.min
        self._first_expiry = date.max
        self._stale: set[str] = set()

    def with_every_term(self) -> dict[str, Subtotal]:
        return self.subtotals | {total: each.subtotal() for total, each in self._itemised.items()}

    def pay(self, component: str, amount: Cents) -> None:
        self._paid[component] += amount
        self._stale.add(_TCC if component == "congestion_rent" else component)

    def notice(self, keyed_fact: KeyedFact) -> None:
        """Marks what a new fact bears on, whether the fact is the customer's or the market's."""
        model = MODELS[keyed_fact.type]
        for total, models in _READS.items():
            if model in models:
                self._stale.add(total)
                if total in self._itemised:
                    self._itemised[total].notice(keyed_fact)
        if model is CreditPosted:
            self._count_credit()

    def posted_credit_on(self, day: date) -> PostedCredit | None:
        """What will count on a market day: today's credit, less any that ends before then."""
        day = max(day, self._today)
        if day <= self._first_expiry:
            return self.posted_credit
        return self._posted(
            [each for each in self.keyed_facts.all(CreditPosted) if day <= (each.last_day() or day)]
        )

    def refresh(self, today: date) -> None:
        if today != self._today:
            self._today = today
            if self._first_expiry != date.max:
                self._count_credit()
            self._stale.update(self._in_use)
            for each in self._itemised.values():
                each.notice_day()
        if not self._stale:
            return
        given = ComponentInputs(self.keyed_facts, self._market, today, self._paid)
        self._in_use.update(self._stale)
        for total in self._stale:
            if total in self._itemised:
                self._itemised[total].refresh(given)
            else:
                subtotal = _COMPUTE[total](given)
                self._totals.replace(total, self.subtotals.get(total, NOTHING), subtotal)
                self.subtotals[total] = subtotal
        if self.posted_credit and (_TCC in self._stale or BIDDING in self._stale):
            self._count_credit()
        self._stale.clear()

    def _count_credit(self) -> None:
        credits, today = self.keyed_facts.all(CreditPosted), self._today
        self._first_expiry = min([each.last_day() or date.max for each in credits], default=date.max)
        current = [each for each in credits if today <= (each.expires or today)]
        posted = self._posted(current) if credits else None
        if posted != self.posted_credit:
            self.posted_credit = posted
        expiries = expiries_of(credits, today, self._market.rules.edition.credit)
        if expiries != self.expiries:
            self.expiries = expiries

    def _posted(self, credits: list[CreditPosted]) -> PostedCredit:
        posted, edition = PostedCredit.of(credits), self._market.rules.edition
        if edition.tcc.needs_collateral:
            bid_for = self._bidding.part_for_tccs()
            if bid_for or self._portfolio.amount_cents():
                return replace(posted, tccs=TccCollateral.of(bid_for, credits))
        return posted
