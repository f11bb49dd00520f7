"""A copy of the checkout that can be changed, and that Python prefers to the installed one."""

import os
import shutil

from stack import ROOT

# The editable install finds the checkout's packages before anything on the path.
_PREFER_THE_COPY = """import sys
sys.meta_path[:] = [finder for finder in sys.meta_path if "ScikitBuild" not in repr(finder)]
"""


def copy_checkout(folder):
    """Gives the environment in which programs run from the copy."""
    skipped = shutil.ignore_patterns(".*", "__pycache__", "build", "install", "log")
    shutil.copytree(ROOT, folder, symlinks=True, ignore=skipped, dirs_exist_ok=True)
    for file in (folder / "sitecustomize.py", *folder.glob("tests/support/*/sitecustomize.py")):
        with file.open("a") as customisation:
            customisation.write(_PREFER_THE_COPY)
    packages = [path.parent for path in folder.glob("src/*/setup.py")]
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [folder, *packages]))}
