"""The emulated ADXL345 by itself. Every expected value is from its data sheet, revision E."""

import struct
import subprocess

import numpy as np
import pytest

from delta_hardware.drivers.board.firmware import sources

pytestmark = pytest.mark.slow
G = 9.80665
DEVID, OFSX, BW_RATE, POWER_CTL, INT_SOURCE = 0x00, 0x1E, 0x2C, 0x2D, 0x30
DATA_FORMAT, DATAX0, FIFO_CTL, FIFO_STATUS = 0x31, 0x32, 0x38, 0x39
READ, SEVERAL, MEASURE, STREAM, OVERRUN = 0x80, 0x40, 0x08, 0x80, 0x01
AT_100_HZ, AT_800_HZ, AT_3200_HZ = 0x0A, 0x0D, 0x0F
FULL_16_G = 0x0B


class Chip:
    def __init__(self, process):
        self._process = process
        self.tell("upset", "noise", 0)
        self.tell("upset", "oscillator", 1)

    def tell(self, *words):
        print(*words, file=self._process.stdin, flush=True)
        return bytes(map(int, self._process.stdout.readline().split()))

    def read(self, address, count=1, hz=4e6, idles_high=1):
        order = READ | SEVERAL * (count > 1) | address
        return self.tell("spi", hz, idles_high, order, *bytes(count))[1:]

    def write(self, address, value):
        self.tell("spi", 4e6, 1, address, value)

    def measure(self, rate, data_format=FULL_16_G, fifo=0):
        for address, value in ((BW_RATE, rate), (DATA_FORMAT, data_format), (FIFO_CTL, fifo)):
            self.write(address, value)
        self.write(POWER_CTL, MEASURE)

    def sample(self, hz=4e6):
        return struct.unpack("<3h", self.read(DATAX0, 6, hz))

    def entries(self):
        self.tell("wait", 5)
        return self.read(FIFO_STATUS)[0]


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    file = tmp_path_factory.mktemp("adxl345") / "alone"
    source = sources() / "test/adxl345_alone.cpp"
    subprocess.run(["g++", "-std=c++17", source, "-o", file], check=True)
    return file


@pytest.fixture
def chip(program):
    with subprocess.Popen(
        [program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        yield Chip(process)


def test_it_powers_up_in_standby_with_the_register_map_s_values(chip):
    chip.tell("wait", 100_000)
    assert chip.read(DEVID) == b"\xe5"
    assert chip.read(BW_RATE, 14) == bytes([0x0A, 0, 0, 0, 0x02, *bytes(9)])


def test_its_id_cannot_be_written(chip):
    chip.write(DEVID, 0x12)
    assert chip.read(DEVID) == b"\xe5"


@pytest.mark.parametrize("wrong", [{"idles_high": 0}, {"hz": 8e6}])
def test_it_takes_only_mode_3_and_at_most_5_mhz(chip, wrong):
    assert chip.read(DEVID, **wrong) != b"\xe5"


def test_in_three_wire_mode_it_leaves_sdo_alone(chip):
    chip.write(DATA_FORMAT, 0x40)
    assert chip.read(DEVID) == b"\xff"


def test_the_address_stands_without_the_multiple_byte_bit(chip):
    assert chip.tell("spi", 4e6, 1, READ | DEVID, 0, 0)[1:] == b"\xe5\xe5"


@pytest.mark.parametrize(
    ("data_format", "counts"),
    [
        (0x00, (256, -512, 511)),  # 10 bits over ±2 g
        (0x01, (128, -384, 511)),
        (0x03, (32, -96, 511)),
        (0x08, (256, -512, 511)),  # Full resolution keeps 256 counts to a g.
        (0x0B, (256, -768, 4095)),
        (0x04, (256 << 6, -512 << 6, 511 << 6)),  # Left justified, its last bit is D6,
        (0x0F, (256 << 3, -768 << 3, 4095 << 3)),  # and at ±16 g in full resolution D3.
    ],
)
def test_each_format_scales_clips_and_justifies(chip, data_format, counts):
    chip.tell("feel", G, -3 * G, 20 * G)
    chip.measure(AT_100_HZ, data_format)
    chip.tell("wait", 12_000)
    assert chip.sample() == counts


@pytest.mark.parametrize(
    ("rate", "data_format", "is_even"),
    [(AT_3200_HZ, 0x0B, True), (0x0E, 0x00, True), (AT_3200_HZ, 0x03, False), (0x0D, 0x0B, False)],
)
def test_the_last_bit_is_0_at_the_top_rates_unless_the_range_is_scaled(
    chip, rate, data_format, is_even
):
    chip.tell("feel", 33 * G / 256, 3 * G / 32, 0)
    chip.measure(rate, data_format)
    chip.tell("wait", 5000)
    assert all(counts % 2 == 0 for counts in chip.sample()) == is_even


def test_an_offset_is_15_6_mg_a_count(chip):
    chip.write(OFSX, 256 - 8)
    chip.measure(AT_100_HZ)
    chip.tell("wait", 12_000)
    assert chip.sample() == (-32, 0, 256)


@pytest.mark.parametrize(
    ("rate", "oscillator", "microseconds", "entries"),
    [
        (AT_100_HZ, 1, 11_000, 0),  # It turns on in 1.1 ms and one period.
        (AT_100_HZ, 1, 11_200, 1),
        (AT_800_HZ, 1, 26_200, 20),
        (AT_3200_HZ, 1, 7_400, 20),
        (AT_3200_HZ, 0.9, 7_400, 18),
    ],
)
def test_samples_come_at_its_rate_by_its_own_oscillator(
    chip, rate, oscillator, microseconds, entries
):
    chip.tell("upset", "oscillator", oscillator)
    chip.measure(rate, fifo=STREAM)
    chip.tell("wait", microseconds)
    assert chip.entries() == entries


@pytest.mark.parametrize(("mode", "oldest"), [(0x40, 256), (STREAM, 512)])
def test_a_full_fifo_overruns_and_keeps_the_first_or_the_latest(chip, mode, oldest):
    chip.measure(AT_100_HZ, fifo=mode)
    chip.tell("wait", 50_000)
    chip.tell("feel", 0, 0, G)
    chip.tell("wait", 1)
    chip.tell("feel", 0, 0, 2 * G)
    assert not chip.read(INT_SOURCE)[0] & OVERRUN
    chip.tell("wait", 400_000)
    assert chip.entries() == 32
    assert chip.read(INT_SOURCE)[0] & OVERRUN
    assert chip.sample()[2] == oldest
    assert not chip.read(INT_SOURCE)[0] & OVERRUN


def test_reading_one_byte_pops_a_whole_sample_and_bypass_empties_the_fifo(chip):
    chip.measure(AT_100_HZ, fifo=STREAM)
    chip.tell("wait", 52_000)
    chip.read(DATAX0)
    assert chip.entries() == 4
    chip.write(FIFO_CTL, 0)
    chip.write(FIFO_CTL, STREAM)
    assert chip.entries() == 0


@pytest.mark.parametrize(("hz", "popped"), [(4e6, 1), (1.6e6, 2)])
def test_a_pop_takes_5_us_which_the_address_fills_only_up_to_1_6_mhz(chip, hz, popped):
    chip.measure(AT_100_HZ, fifo=STREAM)
    chip.tell("wait", 52_000)
    chip.sample(hz)
    chip.sample(hz)
    assert chip.entries() == 5 - popped


@pytest.mark.parametrize(("hz", "is_lossless"), [(2e6, True), (1e6, False)])
def test_3200_hz_needs_a_clock_of_2_mhz(chip, hz, is_lossless):
    chip.measure(AT_3200_HZ, fifo=STREAM)
    chip.tell("wait", 7_400)
    chip.sample(hz)
    assert (chip.entries() == 19) == is_lossless


def test_z_is_noisier_and_the_noise_falls_with_the_root_of_the_rate(chip):
    chip.tell("upset", "noise", 1)
    noises = []
    for rate in (AT_3200_HZ, AT_800_HZ):
        chip.measure(rate)
        samples = [chip.tell("wait", 2500) or chip.sample() for _ in range(400)]
        noises.append(np.std(samples, axis=0))
    assert noises[0][2] / noises[0][0] == pytest.approx(1.1 / 0.75, rel=0.15)
    assert noises[0] / noises[1] == pytest.approx(2, rel=0.15)


def test_a_brownout_puts_it_back_in_standby(chip):
    chip.measure(AT_3200_HZ, fifo=STREAM)
    chip.tell("upset", "brownout", 0)
    chip.tell("wait", 10_000)
    assert (chip.read(BW_RATE, 2), chip.entries()) == (b"\x0a\x00", 0)
