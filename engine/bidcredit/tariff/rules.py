"""An edition and the known locations, ready for use."""

from bidcredit.tariff.edition import Edition
from bidcredit.tariff.groups import Groups
from bidcredit.tariff.locations import Locations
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
