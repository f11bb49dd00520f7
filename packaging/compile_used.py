"""Import every module of delta, so that Python compiles what they use before the first start."""

import contextlib
import importlib
from pathlib import Path

for package in (Path(__file__).parents[1] / "src").glob("*/delta_*"):
    for file in package.rglob("[!.]*.py"):
        parts = file.relative_to(package.parent).with_suffix("").parts
        with contextlib.suppress(ImportError):  # An optional library is missing.
            importlib.import_module(".".join(parts).removesuffix(".__init__"))
