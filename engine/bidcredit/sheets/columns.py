"""A bid sheet's columns, the headings that each goes by, and the words that its cells take."""

from typing import Any

from pydantic import TypeAdapter

from bidcredit.events.fields import Dollars, Quantity, UnitPrice

_MWH, _PER_MWH, _LBMP = "(mwh?)?", "(usd)?((per)?mwhr?)?", "(lb?mp|price)"
_DAM, _RT, _TIME = "(dam?|dayahead)", "(rtm?|realtime)", "(at|on|time)"
_POI, _POW = "(poi|source)", "(pow|sink)"

INTERVAL_MW = tuple(f"interval_mw_{number}" for number in "1234")
RTC_PRICES = tuple(f"rtc_price_{number}" for number in "1234")
HOURS = ("hour_beginning", "hour_ending", "hour")
TIMES = ("submitted_at", "withdrawn_at", "posted_at", "completed_at", "settled_at")

REQUIRED = {
    "customer": "(customer|(market)?participant|account)(id|name)?",
    "bid_id": "bid(id|no|number)|(transaction|trans|txn)(id|no|number)|transaction|id",
    "kind": "kind|(bid|transaction)?type",
    "mwh": f"(bid|block)?(mwh?|(quantity|qty|volume){_MWH})",
    "price": f"(bid|block)?price{_PER_MWH}",
}
OPTIONAL = {
    "date": "(market|operating|delivery|flow)?(date|day)",
    "hour_beginning": "hb|(hour|hr)(beginning|begin|start|starting)(hb)?|intervalstart",
    "hour_ending": "he|(hour|hr)(ending|end)(he)?|intervalend",
    "hour": "hour|hr",
    "time_zone": "timezone|tz",
    "market": "market",
    "location": "location|zone|(proxy)?bus|node|ptid",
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
    **{column: column.replace("_", "") for column in (*INTERVAL_MW, *RTC_PRICES)},
    **{column: column.removesuffix("_at") + _TIME for column in TIMES},
}

_QUANTITY: TypeAdapter[Any] = TypeAdapter(Quantity)
_PRICE: TypeAdapter[Any] = TypeAdapter(UnitPrice)
NUMBERS: dict[str, TypeAdapter[Any]] = {
    **dict.fromkeys(("mwh", "scheduled_mwh", "actual_mwh", *INTERVAL_MW), _QUANTITY),
    **dict.fromkeys(("price", *RTC_PRICES, *(column for column in OPTIONAL if "lbmp" in column)), _PRICE),
    "settled_amount": TypeAdapter(Dollars),
}

WORDS = {
    "kind": {
        "import": "imports?|imp",
        "export": "exports?|exp",
        "wheel": "wheels?(through|thru)?",
        "virtual_supply": "virtualsupply|vs|inc",
        "virtual_load": "virtual(load|demand)|vl|dec",
    },
    "market": {"dam": _DAM, "ham": f"ham?|hourahead|{_RT}"},
    "cts": {"yes": "y|yes|true|1|cts", "no": "n|no|false|0"},
}
