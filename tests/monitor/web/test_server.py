import http.client
import socket
import ssl
import subprocess
import sys
from urllib.parse import urlsplit

import platformdirs
import pytest
import trustme

from tests.support.brokers import wait_until
from tests.support.running import ecgmon
from tools.rig.browser import web_server


def ask(link, path=None, method="GET", tls=None, **headers):
    parts = urlsplit(link)
    connection = (
        http.client.HTTPSConnection(parts.netloc, context=tls)
        if tls
        else http.client.HTTPConnection(parts.netloc, timeout=30)
    )
    connection.request(method, path or f"/?{parts.query}", headers=headers)
    return connection.getresponse()


def test_away_from_this_machine_everything_needs_a_token_that_is_kept(mosquitto):
    flags = "--mqtt", mosquitto.url, "--listen", "127.0.0.2:0"
    with web_server(*flags) as (_, link):
        token = urlsplit(link).query
        assert [ask(link, f"{path}?{token}").status for path in ("/", "/events", "/strips/1")] == [
            200,
            200,
            404,
        ]
        for wrong in ("", "token=", token[:-1], f"{token}x", "token=%C3%A9"):
            assert {ask(link, f"{path}?{wrong}").status for path in ("/", "/events", "/strips/1")} == {403}
    with web_server(*flags) as (_, again), web_server(*flags, "--new-token") as (_, renewed):
        assert urlsplit(again).query == token != urlsplit(renewed).query
    assert (platformdirs.user_state_path("ecgmon") / "web-token").stat().st_mode & 0o077 == 0


def test_it_answers_only_to_its_own_names_and_takes_nothing(mosquitto):
    with web_server("--mqtt", mosquitto.url) as (_, link):
        assert "token" not in link
        hosts = ("localhost:1", "evil.example", "127.0.0.1.evil.example", "evil.example@localhost", "[", "")
        assert [ask(link, Host=host).status for host in hosts] == [200, 403, 403, 403, 403, 403]
        assert ask(link, method="POST").status == 405
    with web_server("--mqtt", mosquitto.url, "--allow-host", "Ward.example") as (_, named):
        link = named.replace("ward.example", "127.0.0.1")
        assert [ask(link, path, Host="ward.example").status for path in (None, "/")] == [200, 403]


def test_it_serves_tls(mosquitto, tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "both.pem")
    authority.configure_trust(tls)
    with web_server("--mqtt", mosquitto.url, "--cert", tmp_path / "both.pem") as (_, link):
        assert link.startswith("https://")
        assert ask(link, "/events", tls=tls).readline() == b"event: state\n"


def test_a_viewer_who_does_not_read_is_dropped_and_the_other_is_served(mosquitto):
    with web_server("--mqtt", mosquitto.url) as (_, link), socket.socket() as slow:
        slow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        slow.connect(("127.0.0.1", urlsplit(link).port))
        slow.sendall(b"GET /events HTTP/1.1\r\nHost: localhost\r\n\r\n")
        events, waves = ask(link, "/events"), iter(range(10**6))

        def is_served():
            """Each call sends a wave, as one that comes before the server has subscribed is lost."""
            wave = {"v": 1, "t": 8 * next(waves), "fs_hz": 250, "unit": "count", "samples": [10**9] * 2000}
            mosquitto.publish("ecg/a/wave", wave)
            assert b"event: traces\n" in events  # reads up to that line
            return b"1000000000" in events.readline()

        def is_dropped():
            wait_until(is_served)
            try:
                slow.send(b" ")
            except OSError:
                return True
            return False

        wait_until(is_dropped)
        wait_until(is_served)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--listen", "a b:c"], "HOST:PORT"),
        (["--cert", "none.pem"], "--cert and --key"),
        (["--key", "k"], "--cert"),
    ],
)
def test_a_mistake_is_one_sentence(flags, words):
    result = ecgmon("web", *flags)
    assert (result.returncode, len(result.stderr.splitlines())) == (2, 1)
    assert words in result.stderr


def test_a_port_that_is_taken_is_named(mosquitto):
    result = ecgmon("web", "--listen", f"127.0.0.1:{mosquitto.port}")
    assert (result.returncode, f"127.0.0.1:{mosquitto.port}" in result.stderr) == (2, True)


def test_it_needs_neither_qt_nor_the_kernels():
    program = (
        "import sys, monitor.web.server; sys.exit(bool({'PyQt5', 'pyqtgraph', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
