"""A chip's registers as the firmware lists them, and as LabWired has them from the SVD file."""

import functools
import re
from pathlib import Path

import labwired
import yaml

from stack import ROOT

CONFIGS = Path(labwired.__file__).parent / "configs"


def declared(chip, kind):
    """The names and the number of each of the firmware's lines of one kind."""
    text = (ROOT / f"firmware/boards/{chip}_registers.h").read_text()
    found = [line.split(", ") for line in re.findall(rf"(?m)^{kind}\((.*)\)", text)]
    assert found
    return [(*names, int(number, 0)) for *names, number in found]


@functools.cache
def _registers(chip, peripheral):
    file = CONFIGS / f"peripherals/{chip}/{peripheral.lower()}.yaml"
    return yaml.load(file.read_text(), yaml.CBaseLoader)["registers"]


def _listed(chip, peripheral, register):
    """ST lists a timer's CCMR twice: for input and for output."""
    names = register, f"{register}_Input", f"{register}_Output"
    return [one for one in _registers(chip, peripheral) if one["id"] in names]


def assert_registers_are_listed(chip):
    for peripheral, register, offset in declared(chip, "REGISTER"):
        offsets = {int(one["address_offset"]) for one in _listed(chip, peripheral, register)}
        assert offsets == {offset}, (peripheral, register)
    for peripheral, register, name, bit in declared(chip, "FIELD"):
        fields = [field for one in _listed(chip, peripheral, register) for field in one["fields"]]
        bits = {int(field["bit_range"][1]) for field in fields if field["name"] == name}
        assert bits == {bit}, (peripheral, register, name)
