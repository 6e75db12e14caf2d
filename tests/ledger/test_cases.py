import pytest

import bidcredit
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


def test_a_separate_implementations_estimates_match_to_the_cent():
    sheet, prices = shared("cases/august-2024.csv"), shared("nyiso/2024")
    for as_of, customers in expected("august-2024").items():
        result = bidcredit.replay(sheet, prices=prices, as_of=as_of, estimate=True)
        assert result.rejected == []
        for customer, totals in customers.items():
            assert {name: str(result.customers[customer].totals[name]) for name in totals} == totals, as_of
