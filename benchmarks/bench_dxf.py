"""Reading a DXF spline through many points, beside ezdxf's own way to find that curve."""

import io
import tracemalloc

import ezdxf
import numpy as np

from figures import best_times, figure, finish
from delta_description import load_robot
from delta_jobs.reading import read_job
from delta_jobs.request import Request

ROBOT = load_robot("gantry_plotter")
TOLERANCE_MM = 0.01


def spiral(count):
    """A file with one spline of so many fit points, 400 to a turn."""
    angles, radii = np.arange(count) * np.pi / 200, np.linspace(60, 90, count)
    points = 100 + radii[:, None] * np.column_stack((np.cos(angles), np.sin(angles)))
    document, file = ezdxf.new(units=4), io.StringIO()
    document.modelspace().add_spline(points.tolist())
    document.write(file)
    return file.getvalue()


def ours(text):
    return read_job(ROBOT, Request(text=text, format="dxf"), (0, 0, 0))


def theirs(text):
    [spline] = ezdxf.read(io.StringIO(text)).modelspace()
    return list(spline.construction_tool().flattening(TOLERANCE_MM))


def megabytes(read, text):
    tracemalloc.start()
    read(text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


few, some, many = spiral(2000), spiral(8000), spiral(80_000)
ours(few)  # So that its imports are not counted.
own, peer = megabytes(ours, few), megabytes(theirs, few)
figure(
    "2,000 fit points: memory / ezdxf's", own / peer, f"{own:.1f} MB, {peer:.0f} MB", at_most=0.1
)
own, peer = best_times(lambda: ours(few), lambda: theirs(few), rounds=3)
figure("2,000 fit points: time / ezdxf's", own / peer, f"{own:.2f} s, {peer:.2f} s", at_most=0.5)
small, large = megabytes(ours, some), megabytes(ours, many)
figure("80,000 against 8,000: memory", large / small, f"{large:.0f} MB, {small:.1f} MB", at_most=12)
small, large = best_times(lambda: ours(some), lambda: ours(many), rounds=3)
figure("80,000 against 8,000: time", large / small, f"{large:.2f} s, {small:.2f} s", at_most=12)
finish()
