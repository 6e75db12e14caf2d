"""The fields of positions' events, as msgspec checks them while it decodes.

scripts/generate.py writes this file from the models: do not edit it.
"""

from decimal import Decimal
from typing import Annotated, Any, Literal, TypeAlias, get_args

from msgspec import Meta, Struct, json


class Shape(Struct, kw_only=True, forbid_unknown_fields=True, gc=False, tag_field="type"):
    at: str
    hour: str
    meta: dict[str, Any] | None = None
    format: Literal[1] = 1
    revision: Annotated[int, Meta(le=9007199254740991, ge=0)] = 0
    customer: Annotated[str, Meta(min_length=1, max_length=256)]
    bid_id: Annotated[str, Meta(min_length=1, max_length=256)]


class Block(Struct, forbid_unknown_fields=True, gc=False):
    mwh: Any
    price: Any


class BidSubmitted(Shape, kw_only=True, tag="bid_submitted"):
    market: Literal["dam", "ham"]
    kind: Literal["import", "export", "wheel", "virtual_supply", "virtual_load"]
    location: Any = None
    poi: Any = None
    pow: Any = None
    blocks: Annotated[list[Block], Meta(min_length=1, max_length=64)]
    cts: bool = False
    interval_mw: Annotated[list[Any], Meta(min_length=4, max_length=4)] | None = None
    sub_account: Annotated[str, Meta(min_length=1, max_length=256)] | None = None


class BidWithdrawn(Shape, kw_only=True, tag="bid_withdrawn"):
    market: Literal["dam", "ham"]


class DamPosted(Shape, kw_only=True, tag="dam_posted"):
    lbmp: Any = None
    lbmp_poi: Any = None
    lbmp_pow: Any = None
    scheduled_mwh: Any


class HamClosed(Shape, kw_only=True, tag="ham_closed"):
    rtc_prices: Annotated[list[Any], Meta(min_length=4, max_length=4)]


class RtCompleted(Shape, kw_only=True, tag="rt_completed"):
    lbmp: Any = None
    lbmp_poi: Any = None
    lbmp_pow: Any = None
    actual_mwh: Any


class Settled(Shape, kw_only=True, tag="settled"):
    amount: Any


_AnyShape: TypeAlias = BidSubmitted | BidWithdrawn | DamPosted | HamClosed | RtCompleted | Settled

SHAPES: tuple[type[Shape], ...] = get_args(_AnyShape)
decode_shape = json.Decoder(_AnyShape, float_hook=Decimal).decode
