"""Runs the modules that every event passes through as machine code, where scripts/compile.py has made it.

The code is used only if it was made from the source as it now stands, so an edit never goes unheeded.
"""

import os
import sys
from collections.abc import Sequence
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from zlib import crc32

# A module that declares a message or a stored class is left out: mypyc would change its annotations.
MODULES = {
    "tariff": "calendar curves estimates exports imports units virtuals wheels",
    "events": "bid_checks decode places values",
    "ledger": "book derived_ids ledger outranking recalling",
    "ledger/bids": (
        "bid_book estimating exemption index open_sums owed pool_sums pooled_curve position_summary pricing "
        "running_pool slot weeks"
    ),
    "ledger/calls": "credit_watch",
    "ledger/changes": "alerts encoding totals_change",
    "ledger/components": "account",
    "ledger/facts": "book_update position position_update readers reading",
    "ledger/market": "clock hours market_data posted_prices",
    "ledger/totals": "headroom running shortfalls snapshot terms",
    "store": "names totals_hash writes",
    "counting": "commit counter log_warnings records replay",
    "stream": "records",
    "database": "transaction writes",
}
SWITCH = "BIDCREDIT_INTERPRETED"

PACKAGE = Path(__file__).parent
FOLDER = PACKAGE / "_compiled"
STAMP = FOLDER / "made-from"


def sources() -> list[Path]:
    return [PACKAGE / package / f"{name}.py" for package, names in MODULES.items() for name in names.split()]


def fingerprint() -> str:
    """Of whole packages, since the code also depends on the types and constants that its modules import."""
    checksum = 0
    for path in (
        Path(__file__),
        *(each for name in MODULES for each in sorted((PACKAGE / name).glob("*.py"))),
    ):
        checksum = crc32(path.read_bytes(), checksum)
    return f"{EXTENSION_SUFFIXES[0]} {checksum}"


def is_current() -> bool:
    return STAMP.is_file() and STAMP.read_text() == fingerprint()


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if not name.startswith("bidcredit."):
            return None
        file = FOLDER / f"{name.replace('.', '/')}{EXTENSION_SUFFIXES[0]}"
        return spec_from_file_location(name, file) if file.is_file() else None


def use_if_current() -> None:
    if not os.environ.get(SWITCH) and is_current():
        sys.meta_path.insert(0, _Finder)


def in_use() -> bool:
    return _Finder in sys.meta_path
