"""Pushes through the real Apprise, to a server on loopback."""

import json
import os
import signal
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from monitor.mqtt import LinkChange, Message
from monitor.notify import pusher
from monitor.notify.news import SILENT_AFTER_S, News
from tests.support.beds import make_alarm, make_event
from tests.support.brokers import wait_until
from tests.support.running import ecgmon
from tests.support.watching import watch

SECRET = "s3cr3t"


@pytest.fixture
def service():
    """It keeps what it is sent. It refuses while `is_down`, and does not answer until `answers` is set."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            push = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.answers.wait()
            if not server.is_down:
                server.pushes.append(push)
            self.send_response(500 if server.is_down else 200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.pushes, server.is_down, server.answers = [], False, threading.Event()
        server.url = f"json://user:{SECRET}@127.0.0.1:{server.server_port}/{SECRET}"
        server.answers.set()
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.answers.set()
        server.shutdown()


def lines(service):
    return [line for push in service.pushes for line in reversed(push["message"].splitlines())]


def test_each_episode_and_each_lost_bed_is_pushed_once(mosquitto, service, in_berlin):
    vf = make_alarm("vf", time="2026-01-05T13:10:24Z", origin="demo")
    mosquitto.publish("ecg/long-gone/status", "offline", retain=True)
    with watch("--mqtt", mosquitto.url, env=os.environ | {"ECGMON_NOTIFY": service.url}) as watching:
        watching.wait_for("Connected")
        mosquitto.publish("ecg/bed-1/status", "online")
        for alarm in (
            make_alarm("pause"),
            vf,
            vf,
            make_alarm("vf", "acknowledged"),
            make_alarm("vf", "cleared"),
        ):
            mosquitto.publish("ecg/bed-1/alarm", alarm)
        mosquitto.publish("ecg/bed-1/active", {"v": 1, "origin": "demo", "alarms": [vf]})
        wait_until(lambda: service.pushes)
        mosquitto.publish("ecg/bed-1/status", "offline")
        watching.wait_for("bed-1", "offline")
        watching.process.send_signal(signal.SIGTERM)
        assert watching.wait() == 0
    alarm, lost = lines(service)
    assert (
        alarm
        == service.pushes[0]["title"]
        == "bed-1 (DEMO): Ventricular fibrillation at 2026-01-05 14:10:24 CET"
    )
    assert lost.startswith("bed-1 (DEMO): Offline since ")
    assert lost.endswith(", during Ventricular fibrillation")
    assert SECRET not in "".join(watching.out + watching.err)


def test_a_failure_is_reported_and_tried_again_and_holds_nothing_up(mosquitto, service, tmp_path):
    (tmp_path / "s.toml").write_text(f'[notify]\nurls = ["{service.url}"]\n')
    service.is_down = True
    service.answers.clear()
    with watch("--mqtt", mosquitto.url, "--config", tmp_path / "s.toml") as watching:
        watching.wait_for("Connected")
        for kind in ("vt", "asystole"):
            mosquitto.publish("ecg/bed-1/alarm", make_alarm(kind))
            watching.wait_for(kind, "raised")
        service.answers.set()
        watching.wait_for("URL 1 (JSON) failed")
        service.is_down = False
        watching.wait_for("gone through")
    assert [line.split(" at ")[0] for line in lines(service)] == [
        "bed-1 (REPLAY): Ventricular tachycardia",
        "bed-1 (REPLAY): Asystole",
    ]
    assert SECRET not in "".join(watching.out + watching.err)


def test_a_storm_is_gathered(service):
    sender = pusher.Pusher(1, service.url, print)
    for number in range(50):
        sender.add(f"bed-{number}: Asystole")
    wait_until(lambda: service.pushes)
    sender.close()
    (push,) = service.pushes
    assert push["title"] == "50 alarms. bed-49: Asystole"
    assert push["message"].endswith("and 30 earlier")


def test_a_bed_that_falls_silent_is_news_once_and_again_after_it_was_heard():
    news, vitals = News(), Message("a", "vitals", make_event("vitals", origin="live"), False)
    for start_s, is_connected, words in (
        (0, True, "a: Silent since"),
        (100, False, "a: Silent, with the broker lost,"),
    ):
        assert not [
            *news.of_message(vitals, start_s),
            *news.of_message(LinkChange(is_connected, ""), start_s),
        ]
        assert not list(news.of_silence(start_s + SILENT_AFTER_S - 1))
        (line,) = news.of_silence(start_s + SILENT_AFTER_S + 1)
        assert line.startswith(words)
        assert not [
            *news.of_silence(start_s + 50),
            *news.of_message(Message("a", "status", "offline", False), 50),
        ]


def test_a_test_can_be_sent_and_no_message_shows_a_url(service):
    sent = ecgmon("watch", "--notify", service.url, "--notify-test")
    service.is_down = True
    failed = ecgmon("watch", "--notify", service.url, "--notify-test")
    unknown = ecgmon("watch", "--notify", f"nosuch://{SECRET}")
    assert [each.returncode for each in (sent, failed, unknown)] == [0, 1, 2]
    assert "test" in service.pushes[0]["message"]
    assert "failed for URL 1" in failed.stderr
    assert SECRET not in "".join(each.stdout + each.stderr for each in (sent, failed, unknown))
