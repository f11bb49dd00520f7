"""Who may reach the pendant."""

import http.client
import os
import socket
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import psutil
import pytest

from browser import Pendant
from stack import Up, delta

TOKEN = "a-token-of-this-test"
SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
POLLING = "/_nicegui_ws/socket.io/?EIO=4&transport=polling"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}
OPENS = """url => new Promise((answer) => {
  Object.assign(new WebSocket(url), { onopen: () => answer(true), onerror: () => answer(false) });
})"""


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    with Up(tmp_path_factory.mktemp("plain"), web=True) as up:
        yield up
        up.assert_ctrl_c_is_clean()


def status(up, path="/", method="GET", **headers):
    connection = http.client.HTTPConnection(urlsplit(up.url).netloc, timeout=30)
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    connection.request(method, path, headers=headers | (UPGRADE if path == SOCKET else {}))
    code = connection.getresponse().status
    connection.close()
    return code


@pytest.mark.robot
def test_it_listens_on_this_computer_alone(plain):
    assert status(plain) == 200
    listening = [
        connection.laddr.ip
        for process in plain.family()
        for connection in process.net_connections("tcp")
        if connection.status == psutil.CONN_LISTEN
    ]
    assert listening == ["127.0.0.1"]


@pytest.mark.robot
@pytest.mark.parametrize(("path", "welcome"), [("/", 200), (POLLING, 200), (SOCKET, 101)])
def test_another_origin_or_host_name_is_turned_away(plain, path, welcome):
    own, port = plain.url.rstrip("/"), urlsplit(plain.url).port
    assert status(plain, path, Origin=own) == welcome
    assert status(plain, path, Host=f"localhost:{port}") == welcome
    for origin in ("http://other.test", "null", "http://127.0.0.1:1", own + ".other.test"):
        assert status(plain, path, Origin=origin) == 403
    for host in (f"other.test:{port}", f"127.0.0.1.other.test:{port}", "localhost.", ""):
        assert status(plain, path, Host=host, Origin=f"http://{host}") == 403


@pytest.mark.robot
def test_an_upload_over_the_limit_is_refused_before_it_is_read(plain):
    path = "/_nicegui/client/any/upload/1"
    assert status(plain, path, "POST", Content_Length=str(33 << 20)) == 413
    assert status(plain, path, "POST", Transfer_Encoding="chunked") == 411
    assert status(plain, path, "POST", Content_Length="0") == 404


def test_a_real_page_from_elsewhere_can_neither_connect_to_it_nor_frame_it(
    plain, browser, tmp_path
):
    (tmp_path / "index.html").write_text(f'<iframe src="{plain.url}"></iframe>')
    files = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    websocket = plain.url.replace("http", "ws").rstrip("/") + SOCKET
    with ThreadingHTTPServer(("127.0.0.1", 0), files) as other, Pendant(browser, plain.url) as own:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        page = own.page
        assert page.evaluate(OPENS, websocket)
        page.goto(f"http://127.0.0.1:{other.server_port}/")
        assert not page.evaluate(OPENS, websocket)
        assert "Emergency stop" not in page.frames[1].content()
        assert page.goto(plain.url.replace("127.0.0.1", "rebound.test")).status == 403
        other.shutdown()


def test_a_token_guards_the_page_and_its_websocket(plain, browser, tmp_path):
    with Up(tmp_path, web=True, env=os.environ | {"DELTA_PENDANT_TOKEN": TOKEN}) as up:
        port = urlsplit(up.url).port
        assert up.url == f"http://127.0.0.1:{port}/?token={TOKEN}"
        assert port != urlsplit(plain.url).port
        for cookie in ("", f"delta_{port}={TOKEN[:-1]}", f"delta_{port}=é"):
            codes = [status(up, path, Cookie=cookie) for path in ("/?token=no", POLLING, SOCKET)]
            assert codes == [401, 401, 403]
        assert status(up, SOCKET, Cookie=f"delta_{port}={TOKEN}") == 101
        assert all(TOKEN not in " ".join(process.cmdline()) for process in up.family())
        with Pendant(browser, up.url) as pendant:
            assert TOKEN not in pendant.page.url
            pendant.go(10, 0, -300)
            pendant.is_at(10, 0, -300)


def test_a_bad_address_or_part_starts_nothing():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, words in {
            ("--web-port", taken.getsockname()[1]): "is in use",
            ("--web-port", "80a"): "from 1 to 65535",
            ("--web-host", "laptop"): "must be an IP address",
            ("--part", "half"): "all, machine or control",
            ("--part", "control", "--port", "/dev/null"): "belongs to the machine's part",
        }.items():
            run = delta("up", "--namespace", "never", *arguments)
            assert (run.returncode, run.stderr.count("\n"), words in run.stderr) == (1, 1, True)
    weak = delta("up", "--namespace", "never", env=os.environ | {"DELTA_PENDANT_TOKEN": "1234"})
    assert "16 to 128" in weak.stderr
