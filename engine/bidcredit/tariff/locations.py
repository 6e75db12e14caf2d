"""Load zones and proxy generator buses, and every name that each goes by."""

from collections.abc import Iterable
from dataclasses import dataclass

from bidcredit.errors import BidcreditError


@dataclass(frozen=True, slots=True)
class Location:
    name: str
    aliases: tuple[str, ...] = ()
    """Other names, and PTIDs."""
    zone: str | None = None
    """A load zone's letter. A proxy bus has none."""


ZONES = tuple(
    Location(name, (ptid, letter), letter)
    for letter, name, ptid in (
        ("A", "WEST", "61752"),
        ("B", "GENESE", "61753"),
        ("C", "CENTRL", "61754"),
        ("D", "NORTH", "61755"),
        ("E", "MHK VL", "61756"),
        ("F", "CAPITL", "61757"),
        ("G", "HUD VL", "61758"),
        ("H", "MILLWD", "61759"),
        ("I", "DUNWOD", "61760"),
        ("J", "N.Y.C.", "61761"),
        ("K", "LONGIL", "61762"),
    )
)

# The first four are listed in NYISO's zonal files and again, under another name and PTID, in its
# generator files. The rest are in the generator files alone.
PROXY_BUSES = (
    Location("H Q", ("61844", "HQ_GEN_WHEEL", "23651")),
    Location("NPX", ("61845", "N.E._GEN_SANDY PD", "24062")),
    Location("O H", ("61846", "O.H._GEN_BRUCE", "24063")),
    Location("PJM", ("61847", "PJM_GEN_KEYSTONE", "24065")),
    Location("HQ_GEN_CEDARS_PROXY", ("323590",)),
    Location("HQ_GEN_IMPORT", ("323601",)),
    Location("NPX_GEN_1385_PROXY", ("323591",)),
    Location("NPX_GEN_CSC", ("323557",)),
    Location("PJM_GEN_HTP_PROXY", ("323702",)),
    Location("PJM_GEN_NEPTUNE_PROXY", ("323594",)),
    Location("PJM_GEN_VFT_PROXY", ("323633",)),
)


class Locations:
    """The built-in locations and a user's own. An entry that names a known location adds aliases to it."""

    def __init__(self, extra: Iterable[Location] = ()) -> None:
        self._by_alias: dict[str, Location] = {}
        for entry in (*ZONES, *PROXY_BUSES, *extra):
            location = self.find(entry.name) or entry
            for alias in (entry.name, *entry.aliases):
                owner = self._by_alias.setdefault(_fold(alias), location)
                if owner is not location:
                    raise BidcreditError(
                        f"{alias!r} cannot mean {entry.name!r}: it already means {owner.name!r}. "
                        "Choose another alias."
                    )

    def find(self, alias: str) -> Location | None:
        return self._by_alias.get(_fold(alias))

    def aliases(self) -> list[str]:
        return list(self._by_alias)


def _fold(alias: str) -> str:
    return alias.strip().upper()


BUILT_IN = Locations()
