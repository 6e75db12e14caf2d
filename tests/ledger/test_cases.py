import pytest

from tests.support.events import replay
from tests.support.shared import expected, shared


@pytest.mark.parametrize("case", ["worked", "autumn-2019"])
def test_a_separate_implementations_totals_match_to_the_cent(case):
    for as_of, customers in expected(case).items():
        result = replay(shared(f"cases/{case}.jsonl"), as_of=as_of)
        assert result.rejected == []
        assert result.customers.keys() == customers.keys()
        for customer, totals in customers.items():
            assert {name: str(result.customers[customer].totals[name]) for name in totals} == totals, as_of
