"""The generator refuses whatever the quick reader could not check as the model does."""

from typing import Annotated

import pytest
from pydantic import AfterValidator, Field, create_model, model_validator

from bidcredit.events.fields import Day, Id, Mw, ProxyBus
from bidcredit.events.lifecycle import BidSubmitted
from reader_generator import events, modules


def generated(monkeypatch, validators=None, **fields):
    model = create_model("BidSubmitted", __base__=BidSubmitted, __validators__=validators, **fields)
    monkeypatch.setattr(events, "MODELS", {"bid_submitted": model})
    return {path.rpartition("/")[2]: source for path, source in modules.reader_modules().items()}


@pytest.mark.parametrize(
    ("field", "stored", "read"),
    [
        ((Mw | None, None), "more: Decimal | None = None", "more_ = _NUMBER_1.decimal(more_)"),
        ((Day | None, None), "more: date | None = None", "more_ = read_day(more_)"),
        ((ProxyBus | None, None), "more: str | None = None", "more_ = read_proxy_bus(more_, rules)"),
        ((bool, True), "more: bool = True", "if more_ is not True:"),
    ],
)
def test_an_optional_field_is_checked_and_stored_as_the_model_has_it(monkeypatch, field, stored, read):
    sources = generated(monkeypatch, more=field)
    assert stored in sources["bid_fact.py"]
    assert read in sources["readers.py"]


@pytest.mark.parametrize(
    ("field", "reason"),
    [
        ((Id, ...), "more needs a default"),
        ((float, 0), "pydantic checks it as float"),
        ((Annotated[str, Field(pattern="a")], ""), "the constraint pattern"),
        ((Annotated[str, AfterValidator(str.strip)], ""), "checks it as function-after"),
    ],
)
def test_a_field_that_it_cannot_read_stops_it(monkeypatch, field, reason):
    with pytest.raises(SystemExit, match=reason):
        generated(monkeypatch, more=field)


def test_a_rule_that_only_the_model_would_apply_stops_it(monkeypatch):
    with pytest.raises(SystemExit, match="it has a model validator"):
        generated(monkeypatch, {"rule": model_validator(mode="after")(lambda self: self)})
