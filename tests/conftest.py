import pytest
from delta_interfaces.action import Home
from delta_interfaces.srv import SetSpeedOverride

from delta_physics.view import choose_software_rendering
from stack import Running, Up, Watcher, isolate

isolate()
choose_software_rendering()
FIRST = ("realtime", "test_install", "test_pendant_machines", "test_pendant")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file stays on one worker, and so do all `realtime` tests. Workers that begin with the
    longest groups and leave the unit tests for last end together."""

    def group(item):
        return "realtime" if item.get_closest_marker("realtime") else item.path.stem

    for item in items:
        if item.get_closest_marker("realtime") or {"pharma", "browser"} & {*item.fixturenames}:
            item.add_marker(pytest.mark.robot)
        item.add_marker(pytest.mark.xdist_group(group(item)))
    items.sort(
        key=lambda item: ((*FIRST, group(item)).index(group(item)), item.path.parent.name == "test")
    )


def pytest_runtest_setup(item):
    Running.allowed = bool(item.get_closest_marker("robot"))


@pytest.fixture(scope="module")
def pharma(tmp_path_factory):
    """One simulated pharma delta for all of a module's tests."""
    with Up(tmp_path_factory.mktemp("pharma")) as up:
        yield up
        up.assert_ctrl_c_is_clean()


@pytest.fixture(scope="module")
def browser(request):
    from browser import chromium  # Slow to import.

    with chromium(getattr(request.module, "WEBGL", False)) as browser:
        yield browser


@pytest.fixture(scope="module")
def module_watcher(pharma):
    with Watcher(pharma.namespace) as watcher:
        yield watcher


@pytest.fixture
def watcher(module_watcher):
    """A watcher of `pharma`, which stands at home with nothing to report."""
    watcher = module_watcher
    watcher.call("stop")
    watcher.until(lambda: watcher.call("reset").success)
    watcher.call("set_speed_override", SetSpeedOverride, fraction=1.0)
    homed = watcher.until(
        lambda: (r := watcher.finish(watcher.start("home", Home)).result).success and r
    )
    watcher.arrive([homed.position.x, homed.position.y, homed.position.z])
    for messages in (watcher.statuses, watcher.states, watcher.poses):
        del messages[:-1]
    return watcher
