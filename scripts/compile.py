"""Compiles the modules that bidcredit/compiled.py names, with mypyc, unless that has been done already."""

import os
import runpy
import shutil
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

SOURCE = Path(__file__).resolve().parents[1] / "engine"
# Not imported, since a build has none of the package's dependencies.
compiled = SimpleNamespace(**runpy.run_path(str(SOURCE / "bidcredit" / "compiled.py")))


def main():
    if os.environ.get(compiled.SWITCH) or compiled.is_current():
        return
    from mypyc.build import mypycify
    from setuptools import setup

    print("Compiling bidcredit's ledger, which takes a minute or two.", file=sys.stderr, flush=True)
    fingerprint = compiled.fingerprint()
    os.chdir(SOURCE)
    with tempfile.TemporaryDirectory() as scratch:
        flags = ["--config-file=", f"--cache-dir={scratch}/cache", "--follow-imports=silent"]
        extensions = mypycify(
            [
                *flags,
                "--ignore-missing-imports",
                *(str(each.relative_to(SOURCE)) for each in compiled.sources()),
            ],
            opt_level="2",
            debug_level="0",
            group_name="bidcredit._all",
            target_dir=f"{scratch}/c",
        )
        for extension in extensions:
            if "-Werror" in extension.extra_compile_args:
                # A newer compiler's warning must not fail the build, and most calls are into Python itself.
                extension.extra_compile_args = [*extension.extra_compile_args, "-Wno-error", "-fno-plt"]
        build = ["--quiet", "build_ext", f"--build-lib={scratch}/lib", f"--build-temp={scratch}/objects"]
        setup(name="bidcredit", packages=[], ext_modules=extensions, script_args=build)
        shutil.rmtree(compiled.FOLDER, ignore_errors=True)
        shutil.move(f"{scratch}/lib", compiled.FOLDER)
    compiled.STAMP.write_text(fingerprint)


if __name__ == "__main__":
    main()
