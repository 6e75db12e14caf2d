"""Puts the examples and the compiled ledger into a wheel.

Where it cannot be compiled, the wheel is plain Python, which is slower.
"""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The compiler reads the types of the libraries that the compiled modules use.
NEEDED = ["mypy==2.5.0", "setuptools>=70", "msgspec>=0.21,<1", "pydantic>=2.11,<3"]
WANTED = not os.environ.get("BIDCREDIT_INTERPRETED")


def tell_terminal(text):
    """pip shows only a spinner while it builds, and hides whatever the build prints."""
    with suppress(OSError), Path("/dev/tty").open("w") as terminal:
        print(f"\n  {text}", file=terminal)


class Build(BuildHookInterface):
    def dependencies(self):
        return NEEDED if WANTED else []

    def initialize(self, version, build_data):
        if version == "standard":
            self._add_examples(build_data)
        if WANTED:
            self._compile(version, build_data)

    def _add_examples(self, build_data):
        folder = Path(self.root, "examples")
        for path in folder.rglob("*"):
            if path.is_file() and "__pycache__" not in path.parts:
                build_data["force_include"][str(path)] = (
                    f"bidcredit/_examples/{path.relative_to(folder).as_posix()}"
                )

    def _compile(self, version, build_data):
        tell_terminal(
            "Compiling bidcredit's ledger, which takes a minute or two. BIDCREDIT_INTERPRETED=1 skips this."
        )
        if subprocess.run([sys.executable, "scripts/compile.py"], cwd=self.root).returncode:
            warning = "Not compiled: that needs a C compiler and Python's headers. It will work, more slowly."
            self.app.display_warning(warning)
            tell_terminal(warning)
        elif version == "standard":
            build_data["artifacts"].append("/engine/bidcredit/_compiled")
            build_data.update(pure_python=False, infer_tag=True)
