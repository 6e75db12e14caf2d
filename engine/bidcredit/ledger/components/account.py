"""A customer's components beyond its bids, each recomputed when one of its inputs or the day changes."""

from collections import Counter
from collections.abc import Callable
from datetime import date

from bidcredit.events import accounts, auctions, tccs
from bidcredit.events.base import FiledEvent
from bidcredit.events.catalog import MODELS
from bidcredit.events.credit import CreditPosted
from bidcredit.events.guarantees import GuaranteeCredited
from bidcredit.ledger.components.bidding import bidding_figure
from bidcredit.ledger.components.dadrp import dadrp_figure
from bidcredit.ledger.components.dsasp import dsasp_figure
from bidcredit.ledger.components.energy import energy_figure
from bidcredit.ledger.components.inputs import Inputs
from bidcredit.ledger.components.portfolio import Portfolio
from bidcredit.ledger.components.true_up import true_up_figure
from bidcredit.ledger.components.ucap import ucap_figure
from bidcredit.ledger.components.wtsc import wtsc_figure
from bidcredit.ledger.facts.keyed_facts import Filings
from bidcredit.ledger.facts.stored import Filing
from bidcredit.ledger.market.market_data import Market
from bidcredit.ledger.totals.posted_credit import Posted
from bidcredit.ledger.totals.running import RunningTotals
from bidcredit.ledger.totals.snapshot import BIDDING
from bidcredit.ledger.totals.terms import NOTHING, Figure
from bidcredit.tariff.units import Cents

_TCC = "tcc"
_COMPUTE: dict[str, Callable[[Inputs], Figure]] = {
    "energy_ancillary": energy_figure,
    "ucap": ucap_figure,
    "wtsc": wtsc_figure,
    "dadrp": dadrp_figure,
    "dsasp": dsasp_figure,
    "true_up": true_up_figure,
    BIDDING: bidding_figure,
}
_READS: dict[str, tuple[type[FiledEvent], ...]] = {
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


class Account:
    def __init__(self, market: Market, totals: RunningTotals) -> None:
        self.filings = Filings()
        self.posted: Posted | None = None
        self._market = market
        self._totals = totals
        self._paid: Counter[str] = Counter()
        self._portfolio = Portfolio()
        self.figures: dict[str, Figure] = {}
        self._today = date.min
        self._stale: set[str] = set()
        self._stale_tccs: set[str] = set()

    def pay(self, component: str, amount: Cents) -> None:
        self._paid[component] += amount
        self._stale.add(_TCC if component == "congestion_rent" else component)

    def notice(self, filing: Filing) -> None:
        """Marks what a new fact bears on, whether the fact is the customer's or the market's."""
        model = MODELS[filing.type]
        self._stale.update(total for total, models in _READS.items() if model in models)
        if model is CreditPosted:
            self.posted = Posted.of(self.filings.all(CreditPosted))
        elif model is tccs.TccPricesPosted:
            self._stale_tccs.update(self._portfolio.ids())
        elif issubclass(model, tccs.PathFact):
            self._stale_tccs.update(self._portfolio.ids((filing.group[0], filing.group[1])))
        elif model in _READS[_TCC]:
            self._stale_tccs.add((filing.group or filing.key)[0])

    def refresh(self, today: date) -> None:
        if today != self._today:
            self._today = today
            self._stale.update(self.figures)
            self._stale_tccs.update(self._portfolio.ids())
        if not self._stale:
            return
        given = Inputs(self.filings, self._market, today, self._paid)
        for total in self._stale:
            figure = (
                self._portfolio.figure(given, self._stale_tccs) if total == _TCC else _COMPUTE[total](given)
            )
            self._totals.replace(total, self.figures.get(total, NOTHING), figure)
            self.figures[total] = figure
        self._stale.clear()
        self._stale_tccs.clear()
