"""Reference files that hold NYISO's data, and so are kept outside the repository."""

import json
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
RELEASES = sorted((ROOT / "tests/fixtures").glob("release-*"))
_FOLDER = ROOT.parent / "shared"


def shared(name):
    path = _FOLDER / name
    if not path.exists():
        pytest.skip(f"needs the reference file {name}, which is not distributed with the project")
    return path


def is_for_want_of_files(reason):
    """Whether a test was skipped because this checkout has no such folder beside it at all."""
    return "needs the reference file" in reason and not _FOLDER.exists()


def expected(case):
    return json.loads(shared(f"cases/{case}.expected.json").read_text())
