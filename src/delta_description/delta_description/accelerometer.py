"""The robot file's `accelerometer`: an ADXL345 on the platform."""

from dataclasses import dataclass

from delta_description.schema import Choice, Nullable, Pin, key

#: Those whose firmware reads it. An Arduino has neither the time nor pins of 3.3 V.
SENSOR_BOARDS = ("pico", "blue_pill", "nucleo_f103rb")


@dataclass(frozen=True, kw_only=True)
class Accelerometer:
    """An ADXL345, by four-wire SPI. A pin that is not given is the board's usual one."""

    board: str | None = key(
        "board",
        Nullable(Choice(SENSOR_BOARDS)),
        "A second board that reads it, on a port of its own. By default the robot's board does.",
        None,
    )
    cs_pin: str | None = key("cs_pin", Pin(), "To the sensor's CS.", None)
    scl_pin: str | None = key("scl_pin", Pin(), "To its SCL, the clock.", None)
    sda_pin: str | None = key("sda_pin", Pin(), "To its SDA, which takes data.", None)
    sdo_pin: str | None = key("sdo_pin", Pin(), "From its SDO, which gives data.", None)
