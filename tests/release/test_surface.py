"""A program that was written against a release keeps working."""

import json
from copy import deepcopy

import pytest

from tests.release.surface import breaks, describe
from tests.support.shared import RELEASES


@pytest.fixture(scope="module")
def present():
    return describe()


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_nothing_that_was_released_is_missing(release, present):
    assert list(breaks(json.loads((release / "surface.json").read_text()), present)) == []


@pytest.mark.parametrize(
    ("owner", "offer"),
    [
        ("python bidcredit", "explain_change"),
        ("python bidcredit.check", "log"),
        ("python result CustomerCheck", "shortfall"),
        ("bidcredit replay", "--as-of"),
        ("bidcredit worker", "--clock events"),
        ("route GET /api/explain", "query bid_id"),
        ("schema bid_submitted", "interval_mw"),
        ("schema requirement_change RequirementChange", "totals always"),
    ],
)
def test_a_loss_or_a_new_demand_would_be_noticed(present, owner, offer):
    changed = deepcopy(present)
    changed[owner]["offers"].remove(offer)
    changed[owner]["requires"].append("more")
    assert list(breaks(present, changed)) == [f"{owner} lost {offer}", f"{owner} demands more"]
    del changed[owner]
    assert list(breaks(present, changed)) == [f"{owner} is gone"]
