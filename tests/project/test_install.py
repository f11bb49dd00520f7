"""The two ways in: pip without ROS, and colcon with `ros2 launch`."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
import yaml

from stack import ROOT, Running, Up, as_process, delta, lacking, rounds, wait_until

pytestmark = [pytest.mark.timeout(900), pytest.mark.robot]
GENTLY = ("nice", "-n", "19")  # Other tests run robots meanwhile.
HAS_PENDANT = sys.version_info >= (3, 11)

JAZZY_HASHES = {
    "action/FollowJointTrajectory": "738ebcb7a2d7cfa42f9f1001cc99ce3a4383d1cfe508015d9be8485e4b1c66f6",
    "action/GripperCommand": "e17c0e644eccf14bea84a0a93e0977182872c2eb7873ca6694900059b46dbc84",
    "msg/GripperCommand": "57eb8f326c9889ca8bb34ead82cc94cc09bf6bc5c3b6c09546dca3a00b589890",
    "msg/JointComponentTolerance": "739ea7566931944d33830fa10f1bf5e7a7fbdc3172bce7a7eaac642bd6e3ffa4",
    "msg/JointTolerance": "c254f9cece0f3b733017b6990fd46d1326e25242d6b8844398c97d9a88e7d648",
}


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def fetch(url):
    with build_opener(ProxyHandler({})).open(url) as answer:
        return answer.read().decode()


def outside_this_venv():
    ours = ("_ROS_WHEELS_BOOTSTRAP_COMPLETE", "LD_LIBRARY_PATH", "PYTHONPATH", "AMENT_PREFIX_PATH")
    return {name: value for name, value in os.environ.items() if name not in ours}


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A repository of the files as they are now, committed or not."""
    folder = tmp_path_factory.mktemp("clone")
    for name in run("git", "ls-files", "-co", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name, follow_symlinks=False)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@delta.invalid"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "test"]):
        run(*git, *arguments, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def clean_venv(clone, tmp_path_factory):
    """pip installs from a git URL by building a wheel, so one build serves for both."""
    folder, env = tmp_path_factory.mktemp("pip"), outside_this_venv()
    run(sys._base_executable, "-m", "venv", "--without-pip", folder / "venv", env=env)
    pip = [*GENTLY, sys.executable, "-m", "pip"]
    # This venv has the build's requirements, and `make install` has tried the isolated build.
    options = ["--no-deps", "--no-build-isolation", "--wheel-dir", folder]
    run(*pip, "wheel", *options, f"git+file://{clone}")
    # Jazzy's own NumPy is 1.26, so this venv is where that version is tried.
    numpy = ["numpy==1.26.*"] * (sys.version_info < (3, 13))
    run(*pip, "--python", folder / "venv", "install", *folder.glob("*.whl"), *numpy, env=env)
    return folder / "venv"


def assert_it_moves(folder, command, env):
    assert "<robot" in delta("urdf", command=command, env=env, cwd=folder).stdout
    copied = delta("examples", "--to", "out", command=command, env=env, cwd=folder).stdout.split()
    assert {"out/house.svg", "out/fill_one_bottle.py"} <= set(copied)
    assert re.fullmatch(r"delta \d\S+\n", delta("--version", command=command, env=env).stdout)
    advice = delta("mjcf", command=command, env=lacking("mujoco", environment=env)).stderr
    assert "pip install" in advice
    assert "make" not in advice
    built = delta("flash", "--build-only", command=command, env=env, cwd=folder)
    assert built.stdout.endswith("firmware.hex\n"), built.stderr
    with Up(folder, command=command, env=env, cwd=folder, web=HAS_PENDANT) as up:
        if HAS_PENDANT:
            scripts = re.findall(r"/_nicegui/[^\"]*delta_\w+\.mjs", fetch(up.url))
            assert len(scripts) >= 4
            assert all("export " in fetch(up.url + script[1:]) for script in scripts)
        assert up.delta("move", 50, 0, -300).stdout == "at 50, 0, -300 mm\n"
        up.assert_ctrl_c_is_clean()


@pytest.mark.parametrize("name", JAZZY_HASHES)
def test_our_control_msgs_have_jazzy_s_type_hashes(name):
    description = json.loads(Path(sys.prefix, f"share/control_msgs/{name}.json").read_text())
    hashes = {entry["type_name"]: entry["hash_string"] for entry in description["type_hashes"]}
    assert hashes[f"control_msgs/{name}"] == f"RIHS01_{JAZZY_HASHES[name]}"


def test_a_wheel_from_a_git_url_runs_in_a_clean_venv(clean_venv, tmp_path):
    assert_it_moves(tmp_path, [str(clean_venv / "bin/delta")], outside_this_venv())


def sourced(script, env):
    listing = run("bash", "-c", '. "$0" && env -0', script, env=env)
    return dict(line.split("=", 1) for line in listing.split("\0") if line)


@pytest.mark.shortened
def test_colcon_builds_a_workspace_that_runs(clone, clean_venv, tmp_path):
    env = os.environ | {"AMENT_PREFIX_PATH": sys.prefix, "CMAKE_PREFIX_PATH": sys.prefix}
    cmake = [
        f"-DCMAKE_PROJECT_INCLUDE={clone}/packaging/repair_wheels.cmake",
        f"-DPython3_EXECUTABLE={sys.executable}",
        "-DBUILD_TESTING=OFF",
    ]
    # `make install` has compiled the same messages, which takes minutes, and the venv has them.
    skipped = rounds([], ["delta_interfaces"])
    others = [path for path in (clone / "src").iterdir() if path.name not in skipped]
    run(
        *GENTLY,
        sys.executable,
        "-m",
        "colcon",
        "build",
        "--base-paths",
        *(others if skipped else [clone]),
        clone / "examples/core_xy",
        "--cmake-args",
        *cmake,
        env=env,
        cwd=tmp_path,
    )
    install = tmp_path / "install"
    assert {path.name for path in install.iterdir() if path.is_dir()} == {
        "delta_core_xy",
        *(path.name for path in (ROOT / "src").iterdir() if path.name not in skipped),
    }
    assert (install / "delta_bringup/share/delta_bringup/launch/robot.launch.py").exists()
    assert (install / "delta_motion/lib/delta_motion/motion").exists()
    # The clean venv supplies ROS; the workspace comes before its copy of delta.
    env, python = (
        sourced(install / "setup.bash", outside_this_venv()),
        str(clean_venv / "bin/python"),
    )
    where = run(
        python,
        "-c",
        "import delta_interfaces as i, delta_motion as m; print(i.__file__, m.__file__)",
        env=env,
    )
    assert where.count(str(install)) == 2 - len(skipped)
    command = [python, "-c", "from delta_bringup._cli.main import main; exit(main())"]
    assert_it_moves(tmp_path, command, env)
    example = clone / "examples/core_xy/robot.yaml"
    checked = delta("plugins", "--check", "--robot", example, command=command, env=env)
    assert checked.stdout.count("ok ") == 10, checked.stderr
    assert shutil.which("delta", path=env["PATH"]).startswith(str(install))


@pytest.fixture(scope="module")
def ros_environment(request, tmp_path_factory):
    """An environment in which `ros2` finds this checkout's packages."""
    ros2 = shutil.which("ros2")
    if ros2 is None:
        pytest.skip("`ros2` is not on the PATH, and neither PyPI nor Debian has it")
    setup = Path(ros2).parents[1] / "setup.bash"
    if not setup.exists():  # It runs on the wheels, and so beside this venv's delta.
        return os.environ | {"AMENT_PREFIX_PATH": sys.prefix}
    folder, env = tmp_path_factory.mktemp("workspace"), sourced(setup, outside_this_venv())
    run(
        "/usr/bin/colcon",
        "build",
        "--base-paths",
        request.getfixturevalue("clone"),
        env=env,
        cwd=folder,
    )
    return sourced(folder / "install/setup.bash", env) | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"
    }


def test_ros2_launch_and_topic_pub_move_the_robot(ros_environment, tmp_path):
    def ros2(*arguments):
        return run("ros2", *arguments, env=ros_environment, timeout=60)

    def echo(topic, kind):
        return next(
            yaml.safe_load_all(
                ros2("topic", "echo", "--no-daemon", "--once", "--no-lost-messages", topic, kind)
            )
        )

    launch = ["ros2", "launch", "delta_bringup", "robot.launch.py", "rviz:=false"]
    with Running(launch, tmp_path / "launch.log", "is ready", env=ros_environment) as robot:
        ros2(
            "topic",
            "pub",
            "--once",
            "/goal",
            "geometry_msgs/msg/Point",
            "{x: 0.05, y: 0.0, z: -0.3}",
        )
        goal = pytest.approx({"x": 0.05, "y": 0.0, "z": -0.3}, abs=1e-9)
        wait_until(
            lambda: echo("/tool_pose", "geometry_msgs/msg/PoseStamped")["pose"]["position"] == goal
        )
        job = f"{{file: {ROOT}/examples/fill_tray.yaml, settings: [count=x]}}"
        assert "fill.count is" in ros2(
            "action", "send_goal", "/run_job", "delta_interfaces/action/RunJob", job
        )
        assert "has no laser" in ros2(
            "service", "call", "/arm_laser", "std_srvs/srv/SetBool", "{data: true}"
        )
        assert "Emergency stop" in fetch(robot.url)
        assert "process has died" not in robot.output
        robot.node("jobs").kill()
        wait_until(lambda: "fault: jobs" in as_process(robot.output))
        wait_until(
            lambda: "success=True" in ros2("service", "call", "/reset", "std_srvs/srv/Trigger")
        )
        robot.assert_ctrl_c_is_clean()


def test_ros2_launch_starts_a_robot_in_two_parts(ros_environment, tmp_path):
    def part(name, ready):
        arguments = [f"part:={name}", "namespace:=parts", "rviz:=false", "web:=false"]
        command = ["ros2", "launch", "delta_bringup", "robot.launch.py", *arguments]
        return Running(command, tmp_path / name, ready, env=ros_environment)

    with part("machine", "process started") as machine, part("control", "is ready") as control:
        assert delta("move", 50, 0, -300, "--namespace", "parts").stdout == "at 50, 0, -300 mm\n"
        assert machine.family()[1:] == [machine.node("bridge")]
        assert "pendant" not in control.output
        control.assert_ctrl_c_is_clean()
        machine.assert_ctrl_c_is_clean()


def test_ros2_launch_honours_pushed_namespaces(ros_environment, tmp_path):
    command = [
        "ros2",
        "launch",
        ROOT / "examples/two_robots.launch.py",
        "rviz:=false",
        "web:=false",
    ]
    with Running(command, tmp_path / "log", "pharma_delta is ready", env=ros_environment) as robots:
        wait_until(lambda: "gantry_plotter is ready" in robots.output)
        assert delta("move", 50, 0, -300, "--namespace", "picker").stdout == "at 50, 0, -300 mm\n"
        assert delta("move", 50, 20, "--namespace", "plotter").stdout == "at 50, 20, 0 mm\n"
        robots.assert_ctrl_c_is_clean()


def test_ros2_launch_names_all_missing_libraries_at_once(ros_environment):
    command = ["ros2", "launch", "delta_bringup", "robot.launch.py", "rviz:=false"]
    env = lacking("control_msgs", "serial", "xacro", "shapely", environment=ros_environment)
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=60)
    assert "cannot start without serial, control_msgs, xacro. Also" in done.stdout + done.stderr
    assert "shapely (for drawings)" in done.stdout + done.stderr
    assert "process started" not in done.stdout


@pytest.mark.parametrize(
    ("file", "argument", "words"),
    [
        ("robot", "use_sim_time:=true", "use_sim_time is not supported"),
        ("robot", "rviz:=maybe", "rviz is 'maybe', but must be true or false"),
        ("robot", "log_level:=loud", "the log level is 'loud'"),
        ("robot", "base_at_mm:=1 2 3", "needs a parent_frame"),
        ("replay", "speed:=0", "speed is '0'"),
        ("replay", "topic:=a b", "topic is 'a b'"),
        ("replay", "file:=gone.csv", "gone.csv"),
    ],
)
def test_ros2_launch_names_a_bad_argument(ros_environment, file, argument, words):
    command = ["ros2", "launch", "delta_bringup", f"{file}.launch.py", argument]
    done = subprocess.run(command, env=ros_environment, capture_output=True, text=True, timeout=60)
    assert words in done.stdout + done.stderr
    assert "Traceback" not in done.stdout + done.stderr
    assert "process started" not in done.stdout
    assert done.returncode == 1


def test_ros2_launch_warns_of_a_misspelt_argument(ros_environment):
    command = ["ros2", "launch", "delta_bringup", "replay.launch.py", "fiel:=a.csv", "speed:=0"]
    done = subprocess.run(command, env=ros_environment, capture_output=True, text=True, timeout=60)
    assert "fiel is ignored here. Did you mean file?" in done.stdout
