"""Typed backlash: how far the pen of a machine with play gets from its shape, and what it costs."""

from figures import figure, finish
from delta_motion import plan
from loose_joints import MACHINES, drawing, loose_robot, shape_error


def errors(preset, shape, feed):
    name = f"{preset}, {shape}, {f'{1000 * feed:g} mm/s' if feed else 'full speed'}"
    before, right, low, high = (
        1000 * shape_error(preset, shape, typed, feed) for typed in (0.0, 1.0, 0.7, 1.3)
    )
    detail = f"untyped {before:.3f}; typed 30% low {low:.3f}, 30% high {high:.3f}"
    figure(f"{name}: most off, mm", right, detail, at_most=round(before / 2, 3))


def cost(preset, shape):
    path, line = drawing(preset, shape)
    before, after = (plan(loose_robot(preset, typed), path, line[0]).duration for typed in (0, 1))
    figure(f"{preset}, {shape}: time / untyped", after / before)


if __name__ == "__main__":
    for preset in MACHINES:
        for shape in ("circle", "diamond"):
            for feed in (None, 0.02):
                errors(preset, shape, feed)
            cost(preset, shape)
    finish()
