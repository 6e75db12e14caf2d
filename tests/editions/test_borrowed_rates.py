"""`support.borrow`. Under the usual made-up rates, PJM has IPD 40 and EPD 25."""

import pytest

import bidcredit
from bidcredit.editions import load_rules, rules_named
from tests.support.commands import run
from tests.support.events import acme, as_lines, bid, rates
from tests.support.prices import write_day
from tests.support.shared import ROOT

LOCATIONS = ROOT / "examples/locations.toml"
IMPORT = bid("import", location="NEW TIE")
BORROWS = "NEW_TIE_PROXY's own rates, so it borrows PJM's (support.borrow)"


@pytest.fixture
def borrowing(tmp_path):
    def write(text='NEW_TIE_PROXY = "PJM"'):
        (tmp_path / "rules.toml").write_text(f'extends = "nyiso-2017"\n[support.borrow]\n{text}')
        return {"tariff": tmp_path / "rules.toml", "locations": LOCATIONS}

    return write


def figures(*events, **options):
    found = acme(*events, **options)
    return found.operating_requirement, found.unpriced_terms, found.provisional_terms


def test_a_bus_borrows_only_what_it_lacks(borrowing):
    assert figures(rates(), IMPORT, locations=LOCATIONS) == (0, 1, 0)
    assert figures(rates(), IMPORT, **borrowing()) == (400, 0, 1)
    assert figures(rates(), bid("export", location=999001), **borrowing()) == (250, 0, 1)
    own = rates(external={"PJM": {"IPD-3": 40}, "NEW TIE": {"IPD-3": 0}})
    assert figures(own, IMPORT, **borrowing()) == (0, 0, 0)
    assert figures(rates(), bid("import", location="NPX"), **borrowing()) == (0, 1, 0)
    assert figures(rates(), bid("import", location="NPX"), **borrowing('61845 = "pjm_gen_keystone"')) == (
        400,
        0,
        1,
    )


def test_it_is_unpriced_if_the_lender_has_no_rate_either(borrowing):
    found = acme(rates(), IMPORT, **borrowing('NEW_TIE_PROXY = "NPX"'))
    assert found.unpriced_terms == 1
    assert found.missing == ("the 2019-07 rate for NEW_TIE_PROXY (or NPX, which it borrows from) IPD-3",)


def test_explain_shows_the_borrowing_of_a_rate_computed_from_prices(borrowing, tmp_path):
    (prices := tmp_path / "prices").mkdir()
    write_day(prices, "damlbmp", "2019-06-04", {"PJM": [30]}, hours=[15])
    write_day(prices, "rtlbmp", "2019-06-04", {"PJM": [42]}, hours=[15])
    [term] = bidcredit.explain("ACME", log=[IMPORT], prices=prices, **borrowing()).terms
    assert (term.amount, term.mark, term.missing) == (120, "provisional", [BORROWS])
    flags = [f"--{name}={path}" for name, path in borrowing().items()]
    assert BORROWS in run("explain", "ACME", "--log", "-", *flags, stdin=as_lines([rates(), IMPORT])).stdout


def test_a_store_under_such_rules_opens_without_the_locations_file(borrowing):
    options = borrowing()
    assert rules_named(load_rules(**options).name, str(options["tariff"])).lender_to("NEW_TIE_PROXY") == "PJM"


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ('NOWHERE = "PJM"', "'NOWHERE' is not a known location"),
        ('NPX = "WEST"', "WEST is a load zone"),
        ('"NEW TIE" = "PJM"', "Write 'NEW_TIE_PROXY'"),
        ('NPX = "PJM"\n61845 = "O H"', "under two names"),
        ('NPX = "PJM"\nPJM = "O H"', "'PJM' borrows, so it cannot lend"),
        ('PJM = "PJM"', "'PJM' borrows, so it cannot lend"),
        ("NPX = 61847", "support.borrow"),
    ],
)
def test_a_mistake_is_named(borrowing, text, advice):
    with pytest.raises(bidcredit.BidcreditError, match=r"rules\.toml: ") as refused:
        load_rules(**borrowing(text))
    assert advice in str(refused.value)
