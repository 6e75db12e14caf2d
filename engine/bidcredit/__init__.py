"""A credit engine for bids in the New York electricity market.

The names in `__all__` here and in `bidcredit.client` are the public Python interface. The rest is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from bidcredit import compiled

if TYPE_CHECKING:
    from bidcredit.calls.desk import check, explain, explain_change, submit
    from bidcredit.calls.replay import CustomerTotals, ReplayResult, replay
    from bidcredit.errors import BidcreditError
    from bidcredit.events.messages import CreditAlert, RejectedEvent, RequirementChange
    from bidcredit.events.reports import ChangeExplanation, CheckResult, Explanation
    from bidcredit.events.verdicts import SubmitResult, Verdict
    from bidcredit.settings import Settings

__all__ = [
    "BidcreditError",
    "ChangeExplanation",
    "CheckResult",
    "CreditAlert",
    "CustomerTotals",
    "Explanation",
    "RejectedEvent",
    "ReplayResult",
    "RequirementChange",
    "Settings",
    "SubmitResult",
    "Verdict",
    "check",
    "explain",
    "explain_change",
    "replay",
    "submit",
]

compiled.use_if_current()

# Each name is imported when it is first used, so that a command does not wait for those of the others.
_MODULES = {
    "BidcreditError": "errors",
    "ChangeExplanation": "events.reports",
    "CheckResult": "events.reports",
    "CreditAlert": "events.messages",
    "CustomerTotals": "calls.replay",
    "Explanation": "events.reports",
    "RejectedEvent": "events.messages",
    "ReplayResult": "calls.replay",
    "RequirementChange": "events.messages",
    "Settings": "settings",
    "SubmitResult": "events.verdicts",
    "Verdict": "events.verdicts",
    "check": "calls.desk",
    "explain": "calls.desk",
    "explain_change": "calls.desk",
    "replay": "calls.replay",
    "submit": "calls.desk",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
