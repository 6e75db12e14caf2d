"""The live engine reads part of a book in its own way, so a sub-account's view is tried on it too."""

from bidcredit.web.roles import Role
from tests.support.events import withdrawn
from tests.web.rig import flags_for, serving, supply
from tests.web.test_sub_accounts import BOOK


def test_the_live_engine_keeps_a_trader_to_its_sub_account(live, tmp_path):
    live.start_worker()
    live.feed(BOOK)
    with serving(tmp_path, *flags_for(live), grants={"east": (Role.TRADER, ["ACME"], ["east"])}) as server:
        [own] = server.get("positions", "east", customer="ACME")["positions"]
        assert (own["bid_id"], own["amount"]) == ("B1", "600.00")
        assert server.post("check", [withdrawn()], "east")["customers"]["ACME"]["cost"] == "-600.00"
        for name in ("POOLED", "CLOSED", "WAITING"):
            server.post("check", [supply(1, bid_id=f"HUSH-{name}", revision=9)], "east", 403)
