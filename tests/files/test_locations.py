import pytest

import bidcredit
from tests.support.events import bid, rates


def test_a_user_can_add_a_bus_and_aliases(tmp_path):
    path = tmp_path / "locations.toml"
    path.write_text('[proxy_buses]\nNEW_TIE = [999001, "tie"]\nPJM = ["Keystone"]\n', encoding="utf-16")
    log = [
        rates(external={"999001": {"IPD-3": 7}, "PJM": {"IPD-3": 40}}),
        bid("import", (10, 1), location="TIE"),
        bid("import", (1, 1), location="keystone", bid_id="B2"),
    ]
    assert bidcredit.replay(log, locations=path).customers["ACME"].operating_requirement == 110
    assert [each.code for each in bidcredit.replay(log).rejected] == ["unknown_location"] * 3


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("[proxy_buses", "not TOML"),
        ("[proxies]\nA = []", "it has 'proxies'"),
        ('[proxy_buses]\nX = "Y"', "needs a list"),
        ('[proxy_buses]\nX = ["pjm"]', "already means 'PJM'"),
    ],
)
def test_a_bad_locations_file_says_how_to_write_it(tmp_path, text, advice):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(bidcredit.BidcreditError, match=f"bad.toml: .*{advice}"):
        bidcredit.replay([], locations=tmp_path / "bad.toml")
