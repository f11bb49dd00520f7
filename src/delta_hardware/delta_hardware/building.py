"""Running compilers and other tools, and keeping what they build."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from delta_description import DeltaError


def run_tool(command: list[str | Path], packages: str, timeout: float | None = None) -> str:
    """Run a program, and give its output.

    Raises `DeltaError` with the tool's own words, or with the Debian packages that it lacks.
    """
    program = str(command[0])
    advice = f"On Debian or Ubuntu: sudo apt install {packages}"
    if not shutil.which(program):
        raise DeltaError(f"{program} is not installed. {advice}")
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, errors="replace", timeout=timeout
        )
    except subprocess.TimeoutExpired:
        raise DeltaError(f"{program} did not finish in {timeout:g} s.") from None
    if done.returncode:
        lines = [line.strip() for line in done.stderr.splitlines() if line.strip()]
        lines = [
            line for line in lines if "TIOCMGET" not in line
        ]  # A port without DTR still works.
        cause = next(
            (line for line in lines if "error" in line.lower() or "cannot" in line),
            "".join(lines[-1:]),
        )
        if "No such file" in cause or "cannot find" in cause:
            raise DeltaError(f"{program} failed: {cause}. {advice}")
        raise DeltaError(f"{program} failed: {cause}.")
    return done.stdout


def cached_build(name: str, sources: Iterable[Path], make: Callable[[Path], None]) -> Path:
    """The folder that `make` fills, made once for each version of the sources."""
    import hashlib  # It loads OpenSSL, at some megabytes that `bridge` does not need.

    digest = hashlib.sha256()
    for file in sources:
        digest.update(file.read_bytes())
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "delta"
    folder = cache / f"{name}-{digest.hexdigest()[:16]}"
    if not folder.exists():
        try:
            cache.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=cache) as scratch:
                (built := Path(scratch) / name).mkdir()
                make(built)
                built.rename(folder)
        except OSError as error:
            if not folder.exists():  # Or another process was quicker.
                raise DeltaError(f"cannot build in {cache}: {error.strerror}.") from None
    return folder
