"""What every stored fact has: its version, which decides between it and others about the same thing."""

from msgspec import Struct

from bidcredit.events.refusal import Code, Refusal
from bidcredit.tariff.calendar import Instant, in_new_york


class Fact(Struct, frozen=True, gc=False, omit_defaults=True):
    """As it stands, the market's clock, which has nothing to it but its time."""

    at: Instant
    revision: int

    def is_after(self, other: "Fact") -> bool:
        return (self.at, self.revision) > (other.at, other.revision)

    def replaces(self, other: "Fact | None") -> bool:
        """Whether this version wins over the one that is held. A repeat or an older version does not."""
        if other is None or self.is_after(other):
            return True
        if self == other or other.is_after(self):
            return False
        raise Refusal(
            Code.CONFLICT,
            f"An event at {in_new_york(self.at).isoformat()} with revision {self.revision} already said "
            "otherwise, and it stands. To correct it, send a later at or a higher revision.",
            "revision",
        )
