"""`bidcredit examples`."""

from pathlib import Path
from typing import Annotated

import typer

from bidcredit.cli.options import Format, FormatOption
from bidcredit.cli.output import open_for_writing, show, show_json
from bidcredit.errors import BidcreditError

_PACKAGE = Path(__file__).parents[1]
# A wheel has its own copy, which hatch_build.py puts there. A checkout has them at its top.
_HOMES = (_PACKAGE / "_examples", _PACKAGE.parents[1] / "examples")


def examples(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="It is made if need be.")] = Path(
        "examples"
    ),
    output: FormatOption = Format.TABLE,
) -> None:
    """Write out the made-up sheets, logs and prices that the manual uses."""
    files = {folder / name: content for name, content in _example_files().items()}
    there = [path for path in files if path.exists()]
    for path in there:
        if not path.is_file() or path.read_bytes() != files[path]:
            raise BidcreditError(
                f"{path} is there already and differs from the example, so nothing was written. "
                "Give another folder."
            )
    written = [path for path in files if path not in there]
    for path in written:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise BidcreditError(
                f"{path.parent}: cannot make it ({error.strerror}). Give another folder."
            ) from None
        with open_for_writing(path) as file:
            file.write(files[path])
    if output is Format.JSON:
        show_json({"written": list(map(str, written)), "already_there": list(map(str, there))})
    else:
        show(f"The examples are in {folder}. Every customer, bid and price in them is made up.")


def _example_files() -> dict[Path, bytes]:
    home = next((each for each in _HOMES if each.is_dir()), None)
    if home is None:
        raise BidcreditError("This copy of bidcredit has lost its examples. Install it again.")
    paths = (path for path in sorted(home.rglob("*")) if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(home): path.read_bytes() for path in paths}
