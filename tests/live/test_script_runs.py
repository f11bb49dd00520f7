"""A script's jobs, subscriptions and recordings, and the examples of them."""

import asyncio
import csv
import json
import re
import sys
import threading

import numpy as np
import pytest
from jupyter_client import KernelManager

from delta_bringup import HeldInDoubtError, Robot, RobotError
from delta_description import load_robot
from delta_kinematics import Kinematics
from stack import ROOT, delta, wait_until

START = (0.0, 0.0, -0.3)
NEAR = (0.02, 0.0, -0.3)
LINE = "G21 G90\nG0 X0 Y0\nM8\nG1 X30 F2400\n"
CARRY = """format: 1
steps:
  - {pick: [-60, 0, -320], height_mm: 20}
  - {place: [60, 0, -320], height_mm: 20, feed_mm_s: 80}
"""


@pytest.fixture(scope="module")
def module_robot(pharma):
    with Robot(pharma.namespace, timeout=30) as robot:
        yield robot


@pytest.fixture
def robot(module_robot):
    module_robot.reset()
    module_robot.home()
    module_robot.move(*START)
    return module_robot


def test_a_job_takes_its_options_and_tells_its_progress_and_notes(robot, tmp_path):
    (job := tmp_path / "line.gcode").write_text(LINE)
    told = []
    notes = []

    def hear(progress):
        told.append(progress.fraction)
        raise ValueError("a bug in the script")

    result = robot.run_job(
        job, origin="here", options={"rotate_deg": 90}, on_progress=hear, on_note=notes.append
    )
    assert robot.position()[:2] == pytest.approx((0, 0.03), abs=1e-6)
    assert result.message == "line.gcode is done"
    assert len(told) > 1
    assert told == sorted(told)
    assert notes == list(result.notes)
    assert "M8" in notes[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "give a job's file"),
        ({"file": "gone.svg"}, "gone.svg"),
        ({"text": "circle", "format": "shape", "size": 0}, "size must be from"),
        ({"text": "circle", "format": "shape", "origin": "there"}, "a point or 'here'"),
    ],
)
def test_a_bad_job_is_refused(module_robot, arguments, words):
    with pytest.raises(RobotError, match=words):
        module_robot.run_job(**arguments)


def test_a_cancelled_job_says_where_it_was_and_resumes_with_the_answers(robot, tmp_path):
    (job := tmp_path / "carry.yaml").write_text(CARRY)
    running = robot.start(robot.run_job, job)
    wait_until(lambda: robot.position()[0] < -0.059, 60)
    wait_until(lambda: robot.position()[0] > -0.04)
    running.cancel()
    with pytest.raises(RobotError, match=r"carry.yaml was .*%, in line 4"):
        running.result()
    robot.grip("open")
    with pytest.raises(HeldInDoubtError):
        robot.run_job(job, resume=True)
    assert "1 placed" in robot.run_job(job, resume=True, held=False, placed=1).message
    assert robot.position() == pytest.approx((0.06, 0, -0.32))


def test_a_stuck_or_raising_callback_harms_no_command_and_no_other_callback(robot, caplog):
    free = threading.Event()
    seen = []
    with (
        robot.subscribe(lambda _: free.wait(30)) as stuck,
        robot.subscribe(lambda _: 1 / 0),
        robot.subscribe(seen.append),
    ):
        robot.move(*NEAR)
        wait_until(lambda: stuck.lost)
        free.set()
    assert seen[0].position == pytest.approx(START)
    assert seen[-1].position == pytest.approx(NEAR)
    assert {state.status.state for state in seen} == {"idle", "moving"}
    assert caplog.text.count("a callback has raised") == 1
    count = len(seen)
    robot.move(*START)
    assert len(seen) == count


def test_the_states_can_be_iterated_while_a_command_runs(robot):
    async def main():
        moving = robot.start(robot.move, 0.1, 0, -0.3, feed=0.02)
        async for state in robot.states():
            if state.position[0] > 0.005:
                moving.cancel()
                return state
        return None

    assert list(asyncio.run(main()).tools) == ["gripper"]
    wait_until(lambda: robot.status().state == "idle")
    assert 0.005 < robot.position()[0] < 0.09


def test_a_recording_has_the_whole_run_in_arrays_csv_and_a_picture(robot, tmp_path):
    robot.grip("open")
    with robot.recording() as run:
        robot.move(*NEAR, feed=0.04)
        robot.grip(0.02)
    assert run.positions[[0, -1]] == pytest.approx(np.array([START, NEAR]))
    joints = np.column_stack(list(run.joints.values()))
    assert Kinematics(load_robot("pharma_delta")).forward(joints) == pytest.approx(run.positions)
    under_way = run.times[(run.positions[:, 0] > 0.002) & (run.positions[:, 0] < 0.018)]
    assert np.ptp(under_way) == pytest.approx(0.016 / 0.04, abs=0.15)
    assert run.tools["gripper"][0] > run.tools["gripper"][-1] == pytest.approx(0.02)
    assert (set(run.states), run.yaws, run.is_full) == ({"idle", "moving"}, None, False)
    run.to_csv(tmp_path / "run.csv")
    with open(tmp_path / "run.csv") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["shoulder_2_rad"]) for row in rows] == joints[:, 1].tolist()
    assert [row["state"] for row in rows] == run.states.tolist()
    figure = run.plot(tmp_path / "run.png")
    assert figure.axes[0].lines[0].get_xdata()[-1] == pytest.approx(20)
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(RobotError, match="no kind of picture"):
        run.plot(tmp_path / "run.csv")


def test_a_recording_ends_at_its_limit_and_says_so(module_robot, caplog):
    with module_robot.recording(limit=3) as run:
        wait_until(lambda: run.is_full)
    assert len(run.times) == 3
    assert "full at 3 samples" in caplog.text
    with pytest.raises(RobotError, match="at least 1 sample"):
        module_robot.recording(limit=0)


def test_a_recording_counts_the_samples_that_did_not_arrive(module_robot, caplog):
    deaf = threading.Event()
    with module_robot.recording() as run:
        # For longer than the two seconds that the queues hold.
        module_robot._connection._executor.create_task(lambda: deaf.wait(3))
        wait_until(lambda: run.times[-1] > 3.2)
    assert run.lost > 10
    assert run.lost + len(run.times) == pytest.approx(50 * run.times[-1], rel=0.15)
    assert f"lacks {run.lost} samples" in caplog.text


def test_a_script_loads_neither_matplotlib_nor_asyncio_unasked():
    code = "import sys; from delta_bringup import Robot; print(*sys.modules)"
    modules = delta("-c", code, command=[sys.executable]).stdout.split()
    assert "delta_client.robot" in modules
    assert {"matplotlib", "asyncio"} & {*modules} == set()


def test_the_example_controller_catches_its_target(pharma, tmp_path):
    example = ROOT / "examples/follow_a_target.py"
    for _ in range(3):  # A stall of the computer puts a stream millimetres off for a moment.
        run = delta(example, pharma.namespace, command=[sys.executable], cwd=tmp_path)
        assert run.returncode == 0, run.stderr
        table = np.loadtxt(tmp_path / "chase.csv", delimiter=",", skiprows=1, usecols=(0, 1, 2))
        times, x, y = table.T
        late = (times > 2) & (times < 4.8)
        misses = np.abs(np.hypot(x, y)[late] - 0.04)
        if misses.max() < 0.004:
            break
    assert np.median(misses) < 0.001
    assert np.hypot(x, y)[late] == pytest.approx(0.04, abs=0.004)
    turn_rate = np.polyfit(times[late], np.unwrap(np.arctan2(y, x)[late]), 1)[0]
    assert turn_rate == pytest.approx(1, abs=0.1)


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """A real IPython kernel, and a function that gives a cell's outputs."""
    folder = tmp_path_factory.mktemp("notebook")
    manager = KernelManager(ip="127.0.0.1", connection_file=str(folder / "kernel.json"))
    with pytest.MonkeyPatch.context() as patch:
        for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):
            patch.setenv(name, str(folder))
        patch.delenv("MPLBACKEND", raising=False)
        manager.start_kernel(cwd=folder)
    client = manager.client()
    client.start_channels()

    def run(source):
        messages = []
        client.execute_interactive(source, output_hook=messages.append, timeout=60)
        return [
            message["content"]
            for message in messages
            if message["msg_type"] not in ("status", "execute_input")
        ]

    try:
        client.wait_for_ready(60)
        yield manager, run
    finally:
        client.stop_channels()
        manager.shutdown_kernel()


def test_the_example_notebook_runs_in_a_kernel(pharma, kernel):
    _, run = kernel
    cells = json.loads((ROOT / "examples/notebook.ipynb").read_text())["cells"]
    outputs = []
    for cell in [cell for cell in cells if cell["cell_type"] == "code"]:
        assert cell["outputs"] == []
        source = "".join(cell["source"]).replace('namespace=""', f"{pharma.namespace!r}")
        outputs += run(source)
    assert [output["evalue"] for output in outputs if "evalue" in output] == []
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 1
    printed = "".join(output.get("text", "") for output in outputs)
    assert 0 < float(re.search(r"stopped at \((\S+),", printed)[1]) <= 0.04


@pytest.mark.long
def test_interrupting_the_kernel_stops_an_awaited_command(pharma, robot, kernel):
    manager, run = kernel
    run(f"from delta_bringup import Robot; robot = Robot({pharma.namespace!r}, timeout=30)")

    def interrupt():
        wait_until(lambda: robot.position()[0] > 0.001)
        manager.interrupt_kernel()

    robot.start(interrupt)
    run("await robot.start(robot.move, 0.1, 0, -0.3, feed=0.005)")
    wait_until(lambda: robot.status().state == "idle")
    assert robot.position()[0] < 0.05


@pytest.mark.long
def test_the_examples_on_the_page_of_scripting_run(pharma, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs/scripting.md").read_text())
    assert len(examples) > 3
    for example in examples:
        exec(example.replace("Robot()", f"Robot({pharma.namespace!r})"), {})
        assert capsys.readouterr().out
