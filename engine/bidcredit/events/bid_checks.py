"""The rules between the fields of a bid's events. The models and the quick reader both call them.

Each parameter is the field of that name or, as `has_FIELD`, whether it was given.
"""

from typing import Final

from bidcredit.events.refusal import Code, Refusal
from bidcredit.tariff.locations import Location

VIRTUAL_KINDS: Final = ("virtual_supply", "virtual_load")


def check_places(kind: str, location: Location | None, has_poi: bool, has_pow: bool) -> None:
    if kind == "wheel":
        if location is not None:
            raise Refusal(Code.INVALID_BID, "A wheel has two ends. Give poi and pow instead.", "location")
        if not (has_poi and has_pow):
            raise Refusal(
                Code.MISSING_FIELD, "A wheel needs poi and pow. Add it.", "pow" if has_poi else "poi"
            )
        return
    if has_poi or has_pow:
        field = "poi" if has_poi else "pow"
        raise Refusal(Code.INVALID_BID, "Only a wheel has poi and pow. Give location instead.", field)
    if location is None:
        raise Refusal(Code.MISSING_FIELD, f"A bid of kind {kind} needs it. Add it.", "location")
    if kind in VIRTUAL_KINDS:
        if not location.zone:
            problem = f"{location.name} is a proxy bus. Give a virtual bid a load zone, A to K."
            raise Refusal(Code.INVALID_BID, problem, "location")
    elif location.zone:
        problem = f"{location.name} is a load zone. Give an {kind} a proxy bus, such as PJM."
        raise Refusal(Code.INVALID_BID, problem, "location")


def check_market(kind: str, market: str, cts: bool, has_interval_mw: bool) -> None:
    if market != "dam" and kind in VIRTUAL_KINDS:
        raise Refusal(Code.INVALID_BID, "Virtual bids are day-ahead only. Set it to 'dam'.", "market")
    if cts and (kind != "export" or market != "ham"):
        raise Refusal(Code.INVALID_BID, "Only a HAM export can be a CTS bid. Remove the field.", "cts")
    if has_interval_mw and not cts:
        raise Refusal(Code.INVALID_BID, "It is for CTS bids. Remove it or set cts to true.", "interval_mw")


def check_prices(has_lbmp: bool, has_lbmp_poi: bool, has_lbmp_pow: bool) -> None:
    if has_lbmp:
        if has_lbmp_poi or has_lbmp_pow:
            problem = "Give lbmp_poi and lbmp_pow for a wheel and lbmp for any other bid, never both."
            raise Refusal(Code.PRICE_FIELDS, problem, "lbmp")
    elif not (has_lbmp_poi or has_lbmp_pow):
        raise Refusal(Code.MISSING_FIELD, "Add lbmp or, for a wheel, lbmp_poi and lbmp_pow.", "lbmp")
    elif not (has_lbmp_poi and has_lbmp_pow):
        field = "lbmp_pow" if has_lbmp_poi else "lbmp_poi"
        raise Refusal(Code.MISSING_FIELD, "A wheel needs the price at both ends. Add it.", field)
