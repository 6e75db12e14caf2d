"""A bound on the work that one file's layout can multiply."""

from bidcredit.errors import BidcreditError

MAX_ADDED = 250_000


class Allowance:
    """For blocks and refusals beyond one to a row."""

    def __init__(self) -> None:
        self._left = MAX_ADDED

    def spend(self, count: int, name: str, line: int) -> None:
        self._left -= max(count, 0)
        if self._left < 0:
            raise BidcreditError(
                f"{name} line {line}: by here the file's ranges and columns come to over {MAX_ADDED:,} more "
                "blocks or refusals than it has rows. Split it up."
            )
