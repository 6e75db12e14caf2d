"""Each expected amount is worked by hand from the tariff, with IPD 40, EPD 25, VSG 60 and VLG 35."""

import pytest

from tests.support.events import LATER, bid, completed, ham_closed, posted, requirement, settled, withdrawn

B2, B3 = {"bid_id": "B2"}, {"bid_id": "B3"}
HAM, CTS = {"market": "ham"}, {"market": "ham", "cts": True}
IMPORT = [bid("import", (60, 20), (40, 55)), posted(60, 42)]
EXPORT = [bid("export", (10, 100)), posted(10, 42)]
WHEEL = [bid("wheel", (50, 12), (50, 5)), posted(50, (33, 42))]
SUPPLY, LOAD = bid("virtual_supply", (30, 45)), bid("virtual_load", (70, 55), **B2)

CASES = {
    "import pending: 100 x 40": (IMPORT[:1], "4000.00"),
    "import posted: 60 x 40": (IMPORT, "2400.00"),
    "import that did not clear": ([IMPORT[0], posted(0, 42)], "0.00"),
    "import short: 50 x 90 - 60 x 42": ([*IMPORT, completed(10, 90)], "1980.00"),
    "import delivered": ([*IMPORT, completed(60, 90)], "0.00"),
    "import at a negative DAM price: 60 x 5": ([IMPORT[0], posted(60, -5), completed(60, 90)], "300.00"),
    "import over schedule, negative price: -40 x -100 - 2520": ([*IMPORT, completed(100, -100)], "1480.00"),
    "import completes only once posted": ([IMPORT[0], completed(10, 90)], "4000.00"),
    "import in the HAM alone": ([bid("import", (50, 20), **HAM), completed(50, -90)], "0.00"),
    "imports round one by one: 2 x 0.04": (
        [bid("import", ("0.001", 1)), bid("import", ("0.001", 1), **B2)],
        "0.08",
    ),
    "exports form one curve: 30 x 40": ([bid("export", (10, 100)), bid("export", (20, 40), **B2)], "1200.00"),
    "export's top block is greatest: 10 x 500": ([bid("export", (20, 40), (10, 500))], "5000.00"),
    "export's rate is greatest: 30 x 25": ([bid("export", (10, 20), (20, -4))], "750.00"),
    "exports elsewhere do not pool": (
        [bid("export", (10, 100)), bid("export", (20, 40), location="NPX", **B2)],
        "1800.00",
    ),
    "export posted at the LBMP: 10 x 42": (EXPORT, "420.00"),
    "export posted at the rate: 10 x 25": ([EXPORT[0], posted(10, -3)], "250.00"),
    "HAM export: 420 + (25 - 10) x 120": ([*EXPORT, bid("export", (25, 120), **HAM)], "2220.00"),
    "HAM export within the schedule": ([*EXPORT, bid("export", (8, 120), **HAM)], "420.00"),
    "HAM export at a negative price": ([bid("export", (8, -120), **HAM)], "0.00"),
    "HAM exports pool, less a settled schedule: (30 - 10) x 100": (
        [*EXPORT, settled(0), bid("export", (15, 120), **HAM, **B2), bid("export", (15, 100), **HAM, **B3)],
        "2000.00",
    ),
    "CTS before HAM close": ([bid("export", (50, 2), **CTS)], "0.00"),
    "CTS: (2000 + 2200.5 - 300 + 1560) / 4, a half cent up": (
        [bid("export", (50, 2), interval_mw=[50, 50, 30, 30], **CTS), ham_closed(40, "44.01", -10, 52)],
        "1365.13",
    ),
    "CTS bids each subtract the schedule: 420 + 40 x 20 + 20 x 20": (
        [
            *EXPORT,
            *(bid("export", (mwh, 2), **CTS, **name) for mwh, name in ((50, B2), (30, B3))),
            *(ham_closed(20, 20, 20, 20, **name) for name in (B2, B3)),
        ],
        "1620.00",
    ),
    "CTS below zero": ([bid("export", (50, 2), **CTS), ham_closed(-40, 10, 10, 10)], "0.00"),
    "export over schedule: 420 + 15 x 90": ([*EXPORT, completed(25, 90)], "1770.00"),
    "export over schedule, negative price": ([*EXPORT, completed(25, -90)], "420.00"),
    "export short: 420 - 4 x 90": ([*EXPORT, completed(6, 90)], "60.00"),
    "export short, floored": ([*EXPORT, completed(0, 90)], "0.00"),
    "export short, negative price: 420 + 4 x 90": ([*EXPORT, completed(6, -90)], "780.00"),
    "export completes from the rounded term: 0.03 + 0.005": (
        [EXPORT[0], posted("0.001", 25), completed("0.002", 5)],
        "0.04",
    ),
    "export in the HAM alone: 25 x 90": ([bid("export", (25, 120), **HAM), completed(25, 90)], "2250.00"),
    "wheel pending: 50 x 12": (WHEEL[:1], "600.00"),
    "wheels do not pool: 100 + 80": ([bid("wheel", (10, 10)), bid("wheel", (10, 8), **B2)], "180.00"),
    "wheel at a negative price": ([bid("wheel", (50, -12))], "0.00"),
    "wheel posted: 50 x (42 - 33)": (WHEEL, "450.00"),
    "wheel against congestion": ([WHEEL[0], posted(50, (42, 33))], "0.00"),
    "HAM wheel less the MWh bid: 450 + (130 - 100) x 15": (
        [*WHEEL, bid("wheel", (130, 15), **HAM)],
        "900.00",
    ),
    "HAM wheel after a DAM withdrawal: 130 x 15": (
        [WHEEL[0], withdrawn(), bid("wheel", (130, 15), **HAM)],
        "1950.00",
    ),
    "wheel short: 450 - 30 x 6": ([*WHEEL, completed(20, (84, 90))], "270.00"),
    "wheel over schedule: 450 + 30 x 6": ([*WHEEL, completed(80, (84, 90))], "630.00"),
    "virtuals hold the greater side: 70 x 35": ([SUPPLY, LOAD], "2450.00"),
    "virtuals hold the greater amount, not MWh: 50 x 60": ([bid("virtual_supply", (50, 1)), LOAD], "3000.00"),
    "posted virtuals hold the net load: 40 x 35": (
        [SUPPLY, LOAD, posted(30, 50), posted(70, 50, **B2)],
        "1400.00",
    ),
    "posted virtuals hold the net supply: 20 x 60": (
        [SUPPLY, LOAD, posted(30, 50), posted(10, 50, **B2)],
        "1200.00",
    ),
    "posted and pending virtuals add: 1800 + 2450": ([SUPPLY, LOAD, posted(30, 50)], "4250.00"),
    "a settled virtual leaves the net": (
        [SUPPLY, LOAD, posted(30, 5), posted(70, 5, **B2), settled(0)],
        "2450.00",
    ),
    "completion leaves a virtual alone": ([SUPPLY, posted(30, 50), completed(0, 99)], "1800.00"),
    "a withdrawal cancels": ([IMPORT[0], withdrawn()], "0.00"),
    "a withdrawal at the same instant cancels": ([bid("import", at=LATER), withdrawn()], "0.00"),
    "a later bid outlives a withdrawal": (
        [bid("import", (10, 1), at=LATER, revision=1), withdrawn()],
        "400.00",
    ),
    "a posting outranks a withdrawal": ([*IMPORT, withdrawn()], "2400.00"),
    "a withdrawal is for one market": (
        [*EXPORT, bid("export", (25, 120), **HAM), withdrawn(**HAM)],
        "420.00",
    ),
    "settlement ends any phase": ([IMPORT[0], settled("12.34")], "12.34"),
}


@pytest.mark.parametrize("case", CASES)
def test_the_requirement_in_each_phase(case):
    events, amount = CASES[case]
    assert requirement(*events) == amount
    assert requirement(*reversed(events)) == amount
