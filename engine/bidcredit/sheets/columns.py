"""A bid sheet's columns, the headings that each goes by, and the words that its cells take."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from bidcredit.events.fields import Dollars, Quantity, UnitPrice
from bidcredit.files.header import plain
from bidcredit.sheets.names import find_location
from bidcredit.tariff.locations import BUILT_IN

_MWH, _PER_MWH, _LBMP = "(mwh?)?", "((us)?usd)?((per)?mwhr?)?", "(lb?mp|price)"
_DAM, _RT, _TIME = "(dam?|dayahead)", "(rtm?|realtime)", "(at|on|time)"
_POI, _POW = "(poi|por|source)", "(pow|pod|sink)"

BIDS = "bids"
UNTIL = " until "
"""It joins the cells of a start and a stop."""
FOREIGN = re.compile("[%\u20ac\xa3\xa2]")
"""In a heading, it shows that the figures are not MW or dollars."""
INTERVAL_MW = tuple(f"interval_mw_{number}" for number in "1234")
RTC_PRICES = tuple(f"rtc_price_{number}" for number in "1234")
HOURS = ("hour_beginning", "hour_ending", "hour")
TIMES = ("submitted_at", "withdrawn_at", "posted_at", "completed_at", "settled_at")
RESULTS = ("scheduled_mwh", "actual_mwh", "settled_amount")

_HE, _HB, _ZONE = (
    "(he|(hour|hr)s?(ending|end))",
    "(hb|(hour|hr)s?(beginning|begin|beg|bgn|start|starting))",
    "(ept|et)?",
)
_FROM, _TO = "(from|start|first|begin)", "(to|end|last|thru|through|stop)"
_CLOCK = "(time|datetime|hour|hr)"
_SIZE = f"(bid|block)?(mwh?|(quantity|qty|volume){_MWH})"
_PRICE_NAME = f"(bid|block)?price{_PER_MWH}"

HEADINGS = {
    "customer": "(customer|(market)?participant|account)(id|name)?",
    "bid_id": "bid(id|no|number)|(transaction|trans|txn)(id|no|number)|transaction|id",
    "kind": "kind|(bid|transaction)?type",
    "side": "side|direction|dir|product|buy(or)?sell|sell(or)?buy|bs|inc(or)?dec|dec(or)?inc|supplyload|vsvl"
    "|import(or)?export|impexp|inout|(trade|deal|virtual|txn)type|flowdirection",
    "mwh": _SIZE,
    "price": _PRICE_NAME,
    "date": "(market|operating|delivery|flow)(date|day)",
    "hour_beginning": f"{_HB}(hb)?{_ZONE}|(hour|hr)hb|hbrange|intervalstart",
    "hour_ending": f"{_HE}(he)?{_ZONE}|(hour|hr)s?he|herange|hes|intervalend",
    "hour": f"(hour|hr){_ZONE}",
    "first_hour_ending": f"{_FROM}{_HE}|{_HE}{_FROM}",
    "last_hour_ending": f"{_TO}{_HE}|{_HE}{_TO}",
    "first_hour_beginning": f"{_FROM}{_HB}|{_HB}{_FROM}",
    "last_hour_beginning": f"{_TO}{_HB}|{_HB}{_TO}",
    "first_hour": f"(start|begin)({_CLOCK})?|from{_CLOCK}|{_CLOCK}from",
    "last_hour": f"(stop|end)({_CLOCK})?|(to|thru){_CLOCK}|{_CLOCK}to",
    "time_zone": "timezone|tz",
    "market": "market",
    "location": "location|(load)?zone(name)?|(proxy)?bus|p?node(name)?|ptid|interface|proxy|(inter)?tie|path"
    "|zone(or)?(interface|bus|node|proxy)",
    "poi": f"{_POI}|pointofinjection",
    "pow": f"{_POW}|pointofwithdrawal",
    "scheduled_mwh": f"{_DAM}?(scheduled?|sched|cleared|awarded){_MWH}",
    "actual_mwh": f"{_RT}?(actuals?|flowed|delivered){_MWH}",
    "settled_amount": "(settled|settlement)(amount)?(usd)?",
    "dam_lbmp": f"{_DAM}{_LBMP}{_PER_MWH}",
    "dam_lbmp_poi": f"{_DAM}{_LBMP}{_POI}{_PER_MWH}",
    "dam_lbmp_pow": f"{_DAM}{_LBMP}{_POW}{_PER_MWH}",
    "rt_lbmp": f"{_RT}{_LBMP}{_PER_MWH}",
    "rt_lbmp_poi": f"{_RT}{_LBMP}{_POI}{_PER_MWH}",
    "rt_lbmp_pow": f"{_RT}{_LBMP}{_POW}{_PER_MWH}",
    "cts": "cts",
    "revision": "revision",
    "sub_account": "sub(account|acct)(id|name)?",
    **{column: column.replace("_", "") for column in (*INTERVAL_MW, *RTC_PRICES)},
    **{column: column.removesuffix("_at") + _TIME for column in TIMES},
}
_SECOND_CHOICES = {
    "customer": "acct|(legal)?entity|company",
    "mwh": f"(offer|offered|bidoffer|hourly|{_DAM}bid)({_SIZE})|mw(hr?|s|(per|each)h(ou)?r|bid|offered)"
    f"|(size|vol){_MWH}|megawatts",
    "price": f"{_DAM}?((congestion)?bid|offer|bidoffer|offerbid|limit|strike)(px|price|usd){_PER_MWH}"
    f"|px{_PER_MWH}|(us)?usd(per)?mwhr?|price(limit|bid|offer){_PER_MWH}",
    "date": "flow|delivery|(op|oper|opr|mkt|deliv)(date|day)|(flow|delivery)dt",
    "hour": f"(hours|hrs|hourrange|interval|hourblock|period|datetime){_ZONE}",
    "market": "mkt|markettype|dam?(or)?(rtm?|ham?)",
    "location": "loc|point|where",
}
"""Each is used only where no heading above stands for the column."""
_CHOICES = [
    re.compile("|".join(f"(?P<{column}>{pattern})" for column, pattern in choices.items()))
    for choices in (HEADINGS, _SECOND_CHOICES, {"date": "date"}, {"date": "day"})
]

_LAST_CHOICES = {
    "price": (
        {"price", "px", "prc", "limit"},
        {
            "usd",
            "my",
            "our",
            "max",
            "min",
            "cap",
            "floor",
            "bid",
            "offer",
            "strike",
            "block",
            "seg",
            "segment",
        },
    ),
    "mwh": (
        {"mw", "mws", "mwh", "qty", "quantity", "volume", "vol", "size"},
        {"bid", "offer", "per", "hour", "hr", "hourly", "each", "rate", "block", "blk", "seg", "segment"},
    ),
    "date": (
        {"date", "day", "dt"},
        {"of", "for", "flow", "power", "sched", "schedule", "scheduled", "da", "dam", "service"},
    ),
}
"""A heading with one of the first words, and only the second besides. Any heading above outranks it."""

_STEP = "(block|blk|segment|seg|step|tier|tranche|point|pt|bid|offer)"
_PARTS = {
    "mwh": f"{_SIZE}|{_SECOND_CHOICES['mwh']}|q",
    "price": f"{_PRICE_NAME}|{_SECOND_CHOICES['price']}|usd|p",
}
_NUMBERED = [
    (column, re.compile(form))
    for column, part in _PARTS.items()
    for form in (
        rf"({part}){_STEP}?(?P<number>\d\d?)(mwh?|usd((per)?mwhr?)?)?",
        rf"{_STEP}(?P<number>\d\d?)({part})",
    )
]
_HOURLY = re.compile(
    rf"(?P<before>{_PARTS['mwh']}|{_PARTS['price']})?((?P<ending>{_HE})|{_HB})"
    rf"(?P<number>\d\d?)(?P<again>x|e[ds]t)?(?P<after>{_PARTS['mwh']}|{_PARTS['price']})?"
)
_OF_A_KIND = re.compile(
    r"(?i)(?P<kind>inc|dec|vs|vl|import|export|buy|sell|virt(ual)?[ _](supply|load|demand))s?"
    r"[\W_]+?(?P<rest>[\w$].*)"
)
_BARE_HOUR = re.compile(r"(?i)(?:h|hr|hour)? ?(\d\d?)(?:[.,]0+|:00(?::00)?)?")
_ASIDE = re.compile(
    r"(?i) ?\((ept|et|eastern( prevailing)?( time)?|local( time)?|a-k|[mdy]{1,4}([-/.][mdy]{1,4}){2}"
    r"|inc/dec|dec/inc|b/s|buy/sell|i/e|imp/exp|import/export|add'?l|additional|incr(emental)?)\)"
)
_NUMBERING = {"1-24": "HE", "0-23": "HB"}
_UTC = re.compile(r"(?i)[\W_]+(utc|gmt)\)?$")
_CUMULATIVE = re.compile(r"(?i)(?<![a-z])cum(ul(ative)?)?(?![a-z])\.?")
_LONGEST_HEADING = 80


class Meaning(NamedTuple):
    column: str
    rank: int = 0
    """Of two headings for one column, that with the lower rank is used."""
    block: int = 0
    hour: str = ""
    """Such as HE7, where the hours run across."""
    kind: str = ""
    """Such as INC, where each kind has its own columns."""
    location: str = ""
    """Likewise."""


@lru_cache(maxsize=1 << 12)
def meaning_of(heading: str) -> Meaning | None:
    """Case, spacing and punctuation do not matter, except that `Bid $` is a price and `Bid #` an ID."""
    if not heading or len(heading) > _LONGEST_HEADING or FOREIGN.search(heading):
        return None
    if (bare := _ASIDE.sub("", heading)) != heading:
        return meaning_of(bare)
    if match := re.fullmatch(r"(?i)(hour|hr|he|hb) ?\((1-24|0-23)\)", heading):
        numbering = _NUMBERING[match[2]]
        return meaning_of(numbering) if match[1].upper() in ("HOUR", "HR", numbering) else None
    if is_in_utc(heading):
        rest = meaning_of(_UTC.sub("", heading))
        return rest._replace(rank=len(_CHOICES)) if rest and rest.column in HOURS else None
    if is_cumulative(heading):
        rest = meaning_of(_CUMULATIVE.sub("", heading).strip(" _"))
        return rest if rest and rest.column == "mwh" and rest.block else None
    # Without its punctuation, HE1-6 would be HE16.
    if re.search(r"\d[\W_]+\d", heading):
        return None
    spelt = plain(re.sub(r"(?<=\d) ?\*", "x", heading).replace("$", "usd").replace("#", "no"))
    for text in dict.fromkeys((spelt, plain(heading))):
        for rank, choices in enumerate(_CHOICES):
            if match := choices.fullmatch(text):
                return Meaning(str(match.lastgroup), rank)
        if match := _HOURLY.fullmatch(text):
            parts = filter(None, match.group("before", "after"))
            column = "price" if any(re.fullmatch(_PARTS["price"], part) for part in parts) else "mwh"
            label = (
                f"{'HE' if match['ending'] else 'HB'}{int(match['number'])}{(match['again'] or '').upper()}"
            )
            return Meaning(column, hour=label)
        for column, form in _NUMBERED:
            if match := form.fullmatch(text):
                return Meaning(column, block=int(match["number"]))
    match = _OF_A_KIND.fullmatch(heading)
    if (
        match
        and (rest := meaning_of(match["rest"]))
        and rest.column in _PARTS
        and not (rest.hour or rest.kind)
    ):
        return rest._replace(kind=match["kind"].upper())
    for gap in re.finditer(r"[ _]+", heading):
        place = heading[: gap.start()]
        part = meaning_of(heading[gap.end() :]) if find_location(place, BUILT_IN) else None
        if part and part.column in _PARTS and not (part.hour or part.location):
            return part._replace(location=place)
    words = set(
        re.findall("[a-z0-9]+", re.sub(r"(us\$|\$|usd) ?((/|per) ?mwhr?)?", " usd ", heading.lower()))
    )
    for column, (own, others) in _LAST_CHOICES.items():
        if words & own and words <= own | others:
            return Meaning(column, len(_CHOICES))
    return None


def is_in_utc(heading: str) -> bool:
    return bool(_UTC.search(heading))


def is_cumulative(heading: str) -> bool:
    """Whether its MW include those of the blocks before it."""
    return bool(_CUMULATIVE.search(heading))


def bare_hour(heading: str) -> int | None:
    """The number of a heading such as 7, H7 or 07:00, which does not say whether it begins or ends."""
    match = _BARE_HOUR.fullmatch(heading)
    return int(match[1]) if match else None


_QUANTITY: TypeAdapter[Any] = TypeAdapter(Quantity)
_PRICE: TypeAdapter[Any] = TypeAdapter(UnitPrice)
NUMBERS: dict[str, TypeAdapter[Any]] = {
    **dict.fromkeys(("mwh", "scheduled_mwh", "actual_mwh", *INTERVAL_MW), _QUANTITY),
    **dict.fromkeys(("price", *RTC_PRICES, *(column for column in HEADINGS if "lbmp" in column)), _PRICE),
    "settled_amount": TypeAdapter(Dollars),
}

WORDS = {
    "market": {"dam": _DAM, "ham": f"ham?|hourahead|{_RT}"},
    "cts": {"yes": "y|yes|true|1|cts", "no": "n|no|false|0"},
}
