"""Building the firmware and the emulator."""

from collections.abc import Callable
from pathlib import Path

import delta_hardware
from delta_description import DeltaError
from delta_hardware.building import cached_build, run_tool
from delta_hardware.drivers.board.boards import AVR, BOARDS, RP2040, STM32, Board, Bootloader
from delta_hardware.drivers.board.uf2 import rp2040_uf2

_BOOTLOADERS = Path("/usr/share/arduino/hardware/arduino/avr/bootloaders")


def sources() -> Path:
    """The firmware folder: of the checkout that this runs from, or else as installed."""
    package = Path(delta_hardware.__file__).parent
    candidates = [package.resolve().parents[2] / "firmware"]
    candidates += [parent / "share/delta_hardware/firmware" for parent in package.parents]
    for folder in candidates:
        if (folder / "core/protocol.h").exists():
            return folder
    raise DeltaError("the firmware's sources were not installed with delta_hardware.")


def _cached(name: str, make: Callable[[Path], None]) -> Path:
    here = Path(__file__)
    files = here, here.with_name("uf2.py"), *sorted(sources().rglob("*.[chl]*"))
    return cached_build(name, files, make)


def _avr_options(board: Board) -> list[str | Path]:
    # Without the first, every tick saves six more registers.
    return ["-fno-move-loop-invariants", "-DF_CPU=16000000UL", f"-mmcu={board.processor}"]


def _arm_options(board: Board) -> list[str | Path]:
    folder = sources() / "boards"
    core = "m0plus" if board.family == RP2040 else "m3"
    options = [f"-mcpu=cortex-{core}", "-mthumb", "-ffreestanding", "-nostdlib", "-fno-exceptions"]
    return [*options, "-I", folder / "freestanding", "-T", folder / f"{board.processor}.ld"]


#: For each family: its tools' prefix, their packages, and the compiler's options.
_TOOLCHAINS = {
    AVR: ("avr", "gcc-avr avr-libc", _avr_options),
    STM32: ("arm-none-eabi", "gcc-arm-none-eabi", _arm_options),
    RP2040: ("arm-none-eabi", "gcc-arm-none-eabi", _arm_options),
}
#: For each family: what its emulator is linked with, and the packages that it needs.
_EMULATORS = {
    AVR: (["-lsimavr"], "g++ libsimavr-dev libelf-dev"),
    STM32: (["-lunicorn"], "g++ libunicorn-dev"),
    RP2040: ([], "g++"),
}


def build_firmware(board: str) -> Path:
    """Gives a Pico's UF2 file, or else the Intel HEX file. Beside it are a .elf and a .bin."""
    prefix, packages, own_options = _TOOLCHAINS[BOARDS[board].family]
    is_uf2 = BOARDS[board].flasher == "uf2"

    def make(folder: Path) -> None:
        elf = folder / "firmware.elf"
        source = sources() / "main.cpp"
        options = ["-std=gnu++14", "-O2", "-Wall", "-Wextra", "-fno-threadsafe-statics"]
        target = [*own_options(BOARDS[board]), f'-DBOARD_FILE="boards/{board}.h"']
        run_tool([f"{prefix}-g++", *options, *target, source, "-lgcc", "-o", elf], packages)
        for form, suffix in (("ihex", ".hex"), ("binary", ".bin")):
            parts = ["-O", form, "-j", ".boot", "-j", ".text", "-j", ".data"]
            run_tool([f"{prefix}-objcopy", *parts, elf, elf.with_suffix(suffix)], packages)
        if is_uf2:
            elf.with_suffix(".uf2").write_bytes(rp2040_uf2(elf.with_suffix(".bin").read_bytes()))
            elf.with_suffix(".hex").unlink()  # It lacks the boot stage's checksum.

    return _cached(board, make) / ("firmware.uf2" if is_uf2 else "firmware.hex")


def build_emulator(family: str = AVR) -> Path:
    libraries, packages = _EMULATORS[family]

    def make(folder: Path) -> None:
        source = sources() / "emulator" / family / "main.cpp"
        program = folder / "emulator"
        run_tool(["g++", "-std=c++17", "-O2", source, *libraries, "-o", program], packages)

    return _cached(f"emulator-{family}", make) / "emulator"


def bootloader_image(bootloader: Bootloader) -> Path:
    """Arduino's own build, as a binary for the emulator."""

    def make(folder: Path) -> None:
        # Only the first section is code.
        options = ["-I", "ihex", "-O", "binary", "-j", ".sec1"]
        run_tool(["avr-objcopy", *options, source, folder / "image.bin"], "gcc-avr")

    source = _BOOTLOADERS / bootloader.file
    if not source.exists():
        raise DeltaError(
            f"the emulator needs {source}. On Debian or Ubuntu: sudo apt install arduino-core-avr"
        )
    return _cached(source.stem, make) / "image.bin"
