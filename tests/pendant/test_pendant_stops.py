"""The pendant's stops get through a bad connection, and the page says how they fare."""

import http.client
from urllib.parse import urlsplit

import numpy as np
import pytest
from delta_interfaces.action import Move
from geometry_msgs.msg import Point
from playwright.sync_api import expect

from browser import PHONE, Pendant, Relay
from stack import Up

POSES_IN_2_S = 100


@pytest.fixture(scope="module")
def pharma(tmp_path_factory):
    with Up(tmp_path_factory.mktemp("pharma"), web=True) as up:
        yield up
        up.assert_ctrl_c_is_clean()


@pytest.fixture
def relay(pharma):
    with Relay(pharma.url) as relay:
        yield relay


@pytest.fixture
def far(browser, relay, watcher):
    with Pendant(browser, relay.url, PHONE) as pendant:
        yield pendant


def creep(watcher):
    """For over two minutes."""
    watcher.start("move", Move, target=Point(x=0.15, z=-0.27), feed=0.001)
    watcher.until(lambda: watcher.status.state == "moving")


@pytest.mark.parametrize(
    ("button", "state", "silently"),
    [
        ("Emergency stop", "fault", False),
        ("Emergency stop", "fault", True),
        ("Stop", "idle", False),
    ],
)
def test_a_stop_pressed_in_a_cut_is_delivered(far, relay, watcher, button, state, silently):
    creep(watcher)
    with relay.cut(silently):
        far.button(button).tap()
        watcher.more_poses(POSES_IN_2_S)
        far.shows(f"{button}: no answer yet, still trying. The robot may be running!")
        assert far.illegible() == []
        assert watcher.status.state == "moving"
    watcher.until(lambda: watcher.status.state == state)
    far.shows(f"{button} was delivered. The robot answered after")
    assert watcher.settle()[0] < 0.1
    far.wait_online()


def test_a_pause_pressed_in_a_cut_is_delivered(far, relay, watcher):
    far.load("slow.nc", b"G1 X150 F60")
    far.shows("It takes")
    far.press("Run")
    far.is_in("Moving")
    with relay.cut(silently=False):
        far.shows("No connection")
        far.button("Pause").tap()
        far.shows("Pause: no answer yet")
    watcher.until(lambda: watcher.status.state == "paused")
    far.wait_online()


def test_a_stop_whose_request_is_lost_is_sent_again(far, watcher):
    """The page stays connected, so no reload sends it."""
    creep(watcher)
    far.page.route("**/halt/**", lambda route: route.abort())
    far.button("Stop").tap()
    far.shows("Stop: no answer yet")
    far.page.unroute("**/halt/**")
    far.shows("Stop was delivered.")
    watcher.until(lambda: watcher.status.state == "idle")


def test_a_stop_outlasts_its_page_s_reload(far, watcher):
    creep(watcher)
    far.page.route("**/halt/**", lambda route: route.abort())
    far.page.keyboard.press("Escape")
    far.reload()
    far.shows("Emergency stop: no answer yet")
    far.page.unroute("**/halt/**")
    watcher.until(lambda: watcher.status.state == "fault")
    far.shows("Emergency stop was delivered.")


def test_a_command_that_a_stop_has_overtaken_is_dropped(far, relay, watcher):
    start = watcher.position
    far.fill("x", 80)
    with far.page.expect_response("**/halt/**"):
        relay.websockets_flowing.clear()
        far.button("Go").dispatch_event("click")
        far.button("Stop").dispatch_event("click")
    relay.websockets_flowing.set()
    far.shows("the last command was dropped")
    assert np.abs(watcher.more_poses(20) - start).max() == 0


def test_a_late_copy_of_a_press_does_not_undo_the_reset(pharma, watcher):
    def send(verb, press):
        connection = http.client.HTTPConnection(urlsplit(pharma.url).netloc, timeout=30)
        connection.request("POST", f"/halt/{verb}?page=one&press={press}")
        answer = connection.getresponse()
        return answer.status, answer.read().decode()

    assert send("estop", 1) == (200, '{"problem":null}')
    watcher.until(lambda: watcher.status.state == "fault")
    watcher.until(lambda: watcher.call("reset").success)
    assert send("estop", 1) == (200, '{"problem":null}')
    assert send("resume", 2)[0] == 422
    assert "there is nothing to pause: the robot's state is idle" in send("pause", 3)[1]
    creep(watcher)


def test_space_stops_from_every_field_for_a_number(far, watcher):
    far.load("line.nc", b"G1 X10")
    far.page.get_by_text("More options").click()
    for label in ("Feed, mm/s", "Origin, mm", "Z up, mm", "S down"):
        creep(watcher)
        far.page.get_by_label(label, exact=True).press("Space")
        watcher.until(lambda: watcher.status.state == "idle")
        far.has(label, "")
    far.page.get_by_label("M3 tool").press("Space")
    expect(far.page.get_by_label("M3 tool")).to_have_value(" ")
