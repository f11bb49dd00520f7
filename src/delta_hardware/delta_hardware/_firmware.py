"""Building the firmware and the emulator, and flashing a board."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from delta_description import DeltaError
from delta_hardware._ports import check_port

_FLASH_TIMEOUT_S = 120


class Board(NamedTuple):
    number: int  # In the greeting.
    processor: str
    programmer: str
    first_analog: int
    ports: str  # The processor's port and bit for each Arduino pin.

    def processor_pin(self, pin: str) -> str:
        """Such as B5 for D13."""
        number = int(pin[1:]) + self.first_analog * (pin[0] == "A")
        if 2 * number >= len(self.ports):
            raise DeltaError(f"the board has no pin {pin}.")
        return self.ports[2 * number : 2 * number + 2]


BOARDS = {
    "uno": Board(1, "atmega328p", "arduino", 14, "D0D1D2D3D4D5D6D7B0B1B2B3B4B5C0C1C2C3C4C5"),
    "mega": Board(
        2,
        "atmega2560",
        "wiring",
        54,
        "E0E1E4E5G5E3H3H4H5H6B4B5B6B7J1J0H1H0D3D2D1D0A0A1A2A3A4A5A6A7C7C6C5C4C3C2C1C0D7G2"
        "G1G0L7L6L5L4L3L2L1L0B3B2B1B0F0F1F2F3F4F5F6F7K0K1K2K3K4K5K6K7",
    ),
}


def sources() -> Path:
    """The firmware folder: of the checkout that this runs from, or else as installed."""
    here = Path(__file__).resolve()
    candidates = [here.parents[3] / "firmware"]
    candidates += [parent / "share/delta_hardware/firmware" for parent in Path(__file__).parents]
    for folder in candidates:
        if (folder / "core/protocol.h").exists():
            return folder
    raise DeltaError("the firmware's sources were not installed with delta_hardware.")


def _run(command: list[str | Path], packages: str, timeout: float | None = None) -> None:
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
        missing = "No such file" in cause or "cannot find" in cause
        raise DeltaError(f"{program} failed: {cause}." + f" {advice}" * missing)


def _cached(name: str, make: Callable[[Path], None]) -> Path:
    """The folder that `make` fills, made once for each version of the sources."""
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for file in sorted(sources().rglob("*.[ch]*")):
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


def build_firmware(board: str) -> Path:
    """Gives the Intel HEX file. Beside it are the same as .elf and .bin."""

    def make(folder: Path) -> None:
        elf, packages = folder / "firmware.elf", "gcc-avr avr-libc"
        options = [
            "-std=gnu++14",
            "-O2",
            "-fno-move-loop-invariants",  # Or every tick saves six more registers.
            "-Wall",
            "-Wextra",
            "-fno-threadsafe-statics",
            "-DF_CPU=16000000UL",
        ]
        target = [f"-mmcu={BOARDS[board].processor}", f'-DBOARD_FILE="boards/{board}.h"']
        _run(["avr-g++", *options, *target, sources() / "main.cpp", "-o", elf], packages)
        for form, suffix in (("ihex", ".hex"), ("binary", ".bin")):
            _run(
                [
                    "avr-objcopy",
                    "-O",
                    form,
                    "-j",
                    ".text",
                    "-j",
                    ".data",
                    elf,
                    elf.with_suffix(suffix),
                ],
                packages,
            )

    return _cached(board, make) / "firmware.hex"


def build_emulator() -> Path:
    def make(folder: Path) -> None:
        source = sources() / "emulator/main.cpp"
        _run(
            ["g++", "-std=c++17", "-O2", source, "-lsimavr", "-o", folder / "emulator"],
            "g++ libsimavr-dev libelf-dev",
        )

    return _cached("emulator", make) / "emulator"


def flash(board: str, port: str) -> None:
    """Build the firmware, and write it through the board's bootloader."""
    check_port(port)
    image, kind = build_firmware(board), BOARDS[board]
    # avrdude gives some prefixes of a port's name, such as "net:", a meaning of their own.
    options = [
        "-p",
        kind.processor,
        "-c",
        kind.programmer,
        "-P",
        os.path.abspath(port),
        "-b",
        "115200",
    ]
    _run(["avrdude", *options, "-D", "-U", f"flash:w:{image}:i"], "avrdude", _FLASH_TIMEOUT_S)
