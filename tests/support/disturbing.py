"""Paths on the rig that are stopped, paused, slowed or replaced at random moments."""

import numpy as np

from delta_motion import Path
from motion_judge import inner_box
from torque_judge import REFERENCE


def disturb(rig, rng, make_path):
    """Start paths, and stop, pause, slow or replace them at random moments."""
    for _ in range(14):
        if not rig.controller.takes_goals:
            rig.controller.resume()
        outcomes = rig.follow(make_path())
        for _ in range(rng.integers(1, 4)):
            rig.run(rng.integers(1, 160))
            verb = rng.choice(["stop", "pause", "override", "wait"])
            if verb == "stop":
                rig.controller.stop()
            elif verb == "override":
                rig.controller.set_override(rng.choice([0.3, 0.8, 1.0, 1.0]))
            elif verb == "pause" and rig.state == "moving":
                rig.controller.pause()
                rig.run(rng.integers(1, 200))
                if not outcomes and not rig.controller.takes_goals:
                    rig.controller.resume()
    rig.rest()
    assert "fault" not in [status.state for status in rig.statuses]


def check_under_torque(rig, seed, payload):
    rng = np.random.default_rng(seed)
    rig.controller.set_payload(payload)

    def make_path():
        point = rng.uniform(*inner_box(REFERENCE)) - [0, 0, 0.005]
        return Path().arch(point, 0.01) if rng.random() < 0.6 else Path().line(point)

    disturb(rig, rng, make_path)
