"""Which role may use which route, and send which type of event. What `POLICY` does not list, nobody may."""

from enum import StrEnum


class Role(StrEnum):
    VIEWER = "viewer"
    TRADER = "trader"
    CREDIT_MANAGER = "credit-manager"
    MARKET_FEED = "market-feed"

    # Nobody chooses these by name.
    SUB_ACCOUNT_TRADER = "sub-account-trader"
    """A trader whose token names sub-accounts."""
    WRITE_ONLY = "write-only"
    """A token made with --write alone."""
    UNRESTRICTED = "unrestricted"
    """A token made with --read --write, or any caller of a server that has no tokens."""


CHOICES = Role.VIEWER, Role.TRADER, Role.CREDIT_MANAGER, Role.MARKET_FEED
SUBMIT = "POST /api/submit"

_VIEWER, _TRADER, _MANAGER, _FEED = ({role} for role in CHOICES)
_SUB_TRADER, _UNRESTRICTED = {Role.SUB_ACCOUNT_TRADER}, {Role.UNRESTRICTED}
_OLD_WRITERS = {Role.WRITE_ONLY} | _UNRESTRICTED
_OVERSEERS = _VIEWER | _MANAGER | _UNRESTRICTED

# A route is its method and path. An event's type is judged wherever it would be stored without a verdict.
# The token's customers limit it further, and whatever is no one customer's needs a token for them all.
_TABLE: list[tuple[set[Role], list[str]]] = [
    (set(Role), ["GET /api/status", "GET /api/page/setup"]),
    (set(Role) - {Role.WRITE_ONLY}, ["GET /api/prices"]),
    # `sub_accounts.py` takes other sub-accounts' bids out of these answers.
    (
        _OVERSEERS | _TRADER | _SUB_TRADER,
        ["GET /api/customers", "GET /api/totals", "GET /api/positions", "POST /api/check"],
    ),
    # These tell of all a customer's bids, by name or by the steps in its totals.
    (
        _OVERSEERS | _TRADER,
        [
            "GET /api/explain",
            "GET /api/explain-change",
            "GET /api/history",
            "GET /api/timeline",
            "GET /api/stream",
            "GET /api/rejections",
            "GET /api/page/missing",
            "GET /api/page/since",
        ],
    ),
    (_OVERSEERS, ["GET /api/page/account", "GET /api/feeds", "GET /api/fed-events", "GET /api/undo"]),
    # Like the account, these name each credit and its amount.
    (_OVERSEERS, ["GET /api/calls", "GET /api/credit-stream"]),
    (_TRADER | _SUB_TRADER | _OLD_WRITERS, [SUBMIT]),
    (_OVERSEERS | _TRADER | _SUB_TRADER, ["GET /api/limits"]),
    (_MANAGER | _UNRESTRICTED, ["PATCH /api/limits"]),
    (
        _MANAGER | _FEED | _OLD_WRITERS,
        ["POST /api/events", "PUT /api/prices/fetching", "POST /api/prices/fetch"],
    ),
    (_FEED | _OLD_WRITERS, ["POST /api/prices/files"]),
    (
        _MANAGER | _OLD_WRITERS,
        ["POST /api/page/dismiss", "POST /api/page/edition", "POST /api/page/estimates"],
    ),
    # These write, and their answers tell what is in the book.
    (
        _MANAGER | _UNRESTRICTED,
        ["POST /api/page/account", "POST /api/page/preview", "POST /api/page/upload", "POST /api/undo"],
    ),
    # What the firm has, owes no more or has decided, and how its book is counted.
    (
        _MANAGER | _OLD_WRITERS,
        [
            "credit_posted",
            "limits_set",
            "halt_set",
            "payment_recorded",
            "tcc_paid",
            "guarantee_credited",
            "prepayment_agreement_set",
            "energy_basis_set",
            "import_exemption_set",
            "demand_reduction_projected",
            "dsasp_resource_set",
            "bidding_authorization_set",
            "icap_position_set",
            "tcc_bid_submitted",
            "estimates_set",
            "default_estimates_set",
            "rejection_dismissed",
            "feed_undone",
            "history_compacted",
        ],
    ),
    # What has already happened: a customer's results and charges, and then the market's own figures.
    (
        _FEED | _OLD_WRITERS,
        [
            "dam_posted",
            "ham_closed",
            "rt_completed",
            "settled",
            "energy_charged",
            "ucap_charged",
            "wtsc_charged",
            "invoice_issued",
            "demand_reduction_accepted",
            "tcc_awarded",
            "tcc_sold",
            "congestion_rents_recorded",
            "prices_posted",
            "support_rates_published",
            "clock_advanced",
            "gas_price_posted",
            "energy_price_posted",
            "reference_price_posted",
            "ancillary_differentials_published",
            "reserve_activations_counted",
            "true_up_caps_set",
            "tcc_prices_posted",
            "tcc_proxy_price_set",
            "tcc_margin_posted",
            "icap_spot_auction_scheduled",
            "icap_prices_posted",
        ],
    ),
    # These bids would go round the gate. A note can replace an open rejection with one that is easy to close.
    (_OLD_WRITERS, ["bid_submitted", "bid_withdrawn", "rejection_noted"]),
    # It would answer a batch that the gate has never seen.
    (set(), ["verdict_recorded"]),
]

POLICY = {what: frozenset(roles) for roles, listed in _TABLE for what in listed}


def why_not(role: Role, what: str) -> str:
    """For a route or a type of event that the role is denied."""
    verb = "use" if " " in what else "send"
    if others := [each for each in CHOICES if each in POLICY.get(what, ())]:
        scope = " for a whole customer" * (role is Role.SUB_ACCOUNT_TRADER and Role.TRADER in others)
        fix = f"It is open to these roles{scope}: {', '.join(others)}."
    elif what in ("bid_submitted", "bid_withdrawn"):
        fix = "A trader submits bids. Those that NYISO already has are stored with `bidcredit feed`."
    else:
        fix = "No role may."
    return f"This token's role, {role}, may not {verb} {what}. {fix}"
