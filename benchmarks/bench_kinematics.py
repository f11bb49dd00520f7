"""Inverse kinematics beside visual-kinematics."""

import numpy as np
from visual_kinematics.Frame import Frame
from visual_kinematics.RobotDelta import RobotDelta

from figures import best_times, figure, finish
from delta_description import load_robot
from delta_kinematics import Kinematics

ours = Kinematics(load_robot("pharma_delta"))
peer = RobotDelta(np.array([0.075, 0.03, 0.1, 0.3]))
points = np.random.default_rng(0).uniform([-0.09, -0.09, -0.33], [0.09, 0.09, -0.27], (10**6, 3))
few = list(points[:1000])
# The peer's first arm points along +x, and ours along -y. Making its frames is not timed.
frames = [Frame.from_euler_3(np.zeros(3), np.array([[-y], [x], [z]])) for x, y, z in few]
assert np.allclose(
    [np.array(peer.inverse(frame)) for frame in frames], ours.inverse(few), atol=1e-9
)

theirs, one, million = best_times(
    lambda: [peer.inverse(frame) for frame in frames],
    lambda: [ours.inverse(point) for point in few],
    lambda: ours.inverse(points),
)
theirs, one, million = theirs / 1000, one / 1000, million / 10**6
figure(
    "inverse, one point: times faster",
    theirs / one,
    f"{one * 1e6:.1f} µs and {theirs * 1e6:.0f} µs",
    at_least=20,
)
figure(
    "inverse, a million points: times faster",
    theirs / million,
    f"{million * 1e9:.0f} ns each",
    at_least=1000,
)
finish()
