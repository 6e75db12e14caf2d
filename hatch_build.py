"""Compiles the ledger into a wheel. Where that cannot be done, the wheel is plain Python, which is slower."""

import os
import subprocess
import sys

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The compiler reads the types of the libraries that the compiled modules use.
NEEDED = ["mypy==2.5.0", "setuptools>=70", "msgspec>=0.21,<1", "pydantic>=2.11,<3"]
WANTED = not os.environ.get("BIDCREDIT_INTERPRETED")


class Compile(BuildHookInterface):
    def dependencies(self):
        return NEEDED if WANTED else []

    def initialize(self, version, build_data):
        if not WANTED:
            return
        if subprocess.run([sys.executable, "scripts/compile.py"], cwd=self.root).returncode:
            self.app.display_warning("Not compiled: that needs a C compiler and Python's headers.")
        elif version == "standard":
            build_data["artifacts"].append("/engine/bidcredit/_compiled")
            build_data.update(pure_python=False, infer_tag=True)
