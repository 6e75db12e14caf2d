"""An edition and the known locations, ready for use."""

from bidcredit.tariff.edition import Edition
from bidcredit.tariff.groups import Groups
from bidcredit.tariff.locations import BUILT_IN, Locations
from bidcredit.tariff.stages import read_stages


class Rules:
    def __init__(self, name: str, edition: Edition, locations: Locations) -> None:
        self.name = name
        self.edition = edition
        self.locations = locations
        self.ipd = Groups("ipd", edition)
        self.epd = Groups("epd", edition)
        self.vsg = Groups("vsg", edition)
        self.vlg = Groups("vlg", edition)
        self.stages = read_stages(edition.tcc)
        self._lenders = {bus_key(bus): bus_key(lender) for bus, lender in edition.support.borrow.items()}

    def lender_to(self, bus: str) -> str | None:
        """The `bus_key` of the proxy bus whose rates it borrows."""
        return self._lenders.get(bus_key(bus))


def bus_key(name: str) -> str:
    """It needs no locations file, since a store is audited without one."""
    known = BUILT_IN.find(name)
    return known.name if known else name.strip().upper()
