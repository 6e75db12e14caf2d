"""The fields of positions' events, as msgspec checks them while it decodes.

They accept no more than the models in lifecycle.py do. `Any` is a number, whose digits values.py reads.
"""

from decimal import Decimal
from typing import Annotated, Any, Literal, TypeAlias, get_args

from msgspec import Meta, Struct, json

from bidcredit.events.lifecycle import Kind, Market
from bidcredit.events.values import MAX_BLOCKS, MAX_ID_LENGTH, MAX_REVISION
from bidcredit.tariff.exports import INTERVALS_PER_HOUR

_Text: TypeAlias = Annotated[str, Meta(min_length=1, max_length=MAX_ID_LENGTH)]
_Intervals: TypeAlias = Annotated[
    list[Any], Meta(min_length=INTERVALS_PER_HOUR, max_length=INTERVALS_PER_HOUR)
]


class Shape(Struct, kw_only=True, forbid_unknown_fields=True, gc=False, tag_field="type"):
    at: str
    customer: _Text
    bid_id: _Text
    hour: str
    revision: Annotated[int, Meta(ge=0, le=MAX_REVISION)] = 0
    format: Literal[1] = 1
    meta: dict[str, Any] | None = None


class Block(Struct, forbid_unknown_fields=True, gc=False):
    mwh: Any
    price: Any


class BidSubmitted(Shape, tag="bid_submitted"):
    market: Market
    kind: Kind
    blocks: Annotated[list[Block], Meta(min_length=1, max_length=MAX_BLOCKS)]
    location: _Text | int | None = None
    poi: _Text | int | None = None
    pow: _Text | int | None = None
    cts: bool = False
    interval_mw: _Intervals | None = None


class BidWithdrawn(Shape, tag="bid_withdrawn"):
    market: Market


class Priced(Shape, kw_only=True):
    lbmp: Any = None
    lbmp_poi: Any = None
    lbmp_pow: Any = None


class DamPosted(Priced, tag="dam_posted"):
    scheduled_mwh: Any


class HamClosed(Shape, tag="ham_closed"):
    rtc_prices: _Intervals


class RtCompleted(Priced, tag="rt_completed"):
    actual_mwh: Any


class Settled(Shape, tag="settled"):
    amount: Any


_AnyShape: TypeAlias = BidSubmitted | BidWithdrawn | DamPosted | HamClosed | RtCompleted | Settled

SHAPES: tuple[type[Shape], ...] = get_args(_AnyShape)
decode_shape = json.Decoder(_AnyShape, float_hook=Decimal).decode
