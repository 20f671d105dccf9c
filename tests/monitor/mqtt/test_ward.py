"""The files in examples/, as they stand: a real mosquitto with TLS, passwords and an access list."""

import configparser
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import msgspec
import pytest
import trustme

from monitor.cli import cli
from monitor.common.errors import UserError
from monitor.mqtt import BrokerSettings, Message, Subscriber
from monitor.mqtt.broker_settings import PASSWORD_VARIABLE
from monitor.mqtt.publishing import conversation
from monitor.settings import load_settings
from tests.support.beds import Bed, make_alarm
from tests.support.brokers import LOOPBACK, Listener, Mosquitto, find_program, free_port, wait_until
from tests.support.watching import Printing, watch

ROOT = Path(__file__).parents[3]
WARD = ROOT / "examples" / "ward"
PASSWORD = "c0rrect hörse"


class Ward(Mosquitto):
    """examples/ward/mosquitto.conf, with only its folder and port changed."""

    def __init__(self, folder, *, certified_host=LOOPBACK, demand_certificate=False):
        self.folder, self.authority = folder, trustme.CA()
        self.authority.cert_pem.write_to_path(folder / "ca.pem")
        self.issue(self.authority, certified_host, "broker")
        shutil.copy(WARD / "acl", folder)
        (folder / "password").write_text(f"{PASSWORD}\n", encoding="utf-8")
        (folder / "passwords").touch(0o600)
        for user in ("bed-1", "bed-2", "central"):
            command = [find_program("mosquitto_passwd"), "-b", folder / "passwords", user, PASSWORD]
            subprocess.run(command, check=True, capture_output=True)
        port = free_port()
        config = (WARD / "mosquitto.conf").read_text().replace("/etc/mosquitto/ecg", str(folder))
        config = config.replace("listener 8883", f"listener {port} {LOOPBACK}")
        if demand_certificate:
            config = config.replace("#cafile", "cafile").replace("#require", "require")
        # These two lines are in Debian's main file, which includes ours.
        super().__init__(
            folder, port=port, config=f"persistence true\npersistence_location {folder}/\n{config}"
        )
        self.url = f"mqtts://{LOOPBACK}:{port}"

    def issue(self, authority, name, stem):
        issued = authority.issue_cert(name)
        issued.cert_chain_pems[0].write_to_path(certificate := self.folder / f"{stem}.pem")
        issued.private_key_pem.write_to_path(key := self.folder / f"{stem}.key")
        return {"cert_file": str(certificate), "key_file": str(key)}

    def login(self, user, **changes):
        files = {"ca_file": str(self.folder / "ca.pem"), "password_file": str(self.folder / "password")}
        return BrokerSettings(url=self.url, user=user, **(files | changes))

    def listen_as_central(self):
        def prepare(client):
            client.tls_set(str(self.folder / "ca.pem"))
            client.username_pw_set("central", PASSWORD)

        return Listener(self.port, prepare=prepare)


@pytest.fixture
def ward(tmp_path):
    with Ward(tmp_path) as broker:
        yield broker


def refusal(settings):
    """Why a bed cannot connect. Its alarm must stay queued."""
    with Bed(settings) as bed:
        bed.publish(make_alarm())
        message = wait_until(lambda: bed.faults.get("broker_lost"))
    assert bed.queued_count >= 1
    return message


def test_a_beds_alarm_reaches_the_central_station_and_not_another_bed(ward):
    bed_settings = msgspec.structs.replace(ward.login("bed-1"), home_assistant=True)
    with Subscriber(ward.login("central")) as central, Subscriber(ward.login("bed-2")) as neighbour:
        wait_until(lambda: central.connected and neighbour.connected)
        with Bed(bed_settings) as bed:
            [alarm] = bed.send([make_alarm()])
            wait_until(lambda: Message("bed-1", "alarm", alarm, False) in central.drain())
        with Bed(ward.login("bed-2"), bed="bed-2"):
            heard = wait_until(lambda: [item for item in neighbour.drain() if isinstance(item, Message)])

    assert {message.bed for message in heard} == {"bed-2"}
    assert bed.raised == []


def test_a_bed_that_logs_in_as_another_is_not_heard_and_is_told(ward, monkeypatch):
    monkeypatch.setattr(conversation, "ANSWER_TIMEOUT_S", 1)
    with ward.listen_as_central() as heard:
        with Bed(ward.login("bed-2"), bed="bed-1") as impostor:
            impostor.publish(make_alarm())
            assert "access list" in wait_until(lambda: impostor.faults.get("broker_lost"))
        with Bed(ward.login("bed-2"), bed="bed-2"):
            wait_until(lambda: heard.payloads("status"))

    assert not [message for message in heard.messages if message.topic.startswith("ecg/bed-1/")]


def test_the_password_may_come_from_the_environment(ward, monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, PASSWORD)
    with Bed(ward.login("bed-1", password_file=None)) as bed:
        bed.wait_connected()


@pytest.mark.parametrize("user", ["bed-1", None])
def test_a_wrong_or_missing_password_is_named_as_a_refused_login(ward, monkeypatch, user):
    monkeypatch.setenv(PASSWORD_VARIABLE, "wr0ng")
    message = refusal(ward.login(user, password_file=None))
    assert "refused the login" in message
    assert "wr0ng" not in message


def test_watch_exits_2_on_a_refused_login_without_showing_the_password(ward):
    arguments = ["--mqtt", ward.url, "--mqtt-user", "central", "--mqtt-ca", ward.folder / "ca.pem"]
    with watch(*arguments, env={**os.environ, PASSWORD_VARIABLE: "wr0ng"}) as watcher:
        assert watcher.wait() == 2
    [line] = watcher.out + watcher.err
    assert "refused the login" in line
    assert "wr0ng" not in line


def test_a_certificate_from_an_unknown_authority_is_refused(ward):
    trustme.CA().cert_pem.write_to_path(other := ward.folder / "other.pem")
    for ca_file in (str(other), None):
        assert "certificate of the broker" in refusal(ward.login("bed-1", ca_file=ca_file))


def test_a_certificate_for_another_host_is_refused(tmp_path):
    with Ward(tmp_path, certified_host="elsewhere.example") as ward:
        assert "mismatch" in refusal(ward.login("bed-1"))


def test_only_a_client_certificate_from_the_wards_authority_is_accepted(tmp_path):
    with Ward(tmp_path, demand_certificate=True) as ward:
        for wrong in ({}, ward.issue(trustme.CA(), "bed-1.example", "wrong")):
            assert "client certificate" in refusal(ward.login("bed-1", **wrong))
        with Bed(ward.login("bed-1", **ward.issue(ward.authority, "bed-1.example", "right"))) as bed:
            bed.wait_connected()


def test_the_wrong_scheme_for_a_port_is_explained(ward, mosquitto):
    assert "mqtts://" in refusal(BrokerSettings(url=ward.url.replace("mqtts", "mqtt")))
    assert "speaks TLS" in refusal(BrokerSettings(url=mosquitto.url.replace("mqtt", "mqtts")))


@pytest.mark.parametrize("field", ["ca_file", "cert_file", "password_file"])
@pytest.mark.parametrize("name", ["absent", "empty", "."])
def test_an_unusable_file_is_reported_before_connecting(tmp_path, field, name):
    (tmp_path / "empty").touch()
    settings = BrokerSettings(url=f"mqtts://user@{LOOPBACK}:{free_port()}", **{field: str(tmp_path / name)})
    with pytest.raises(UserError, match=tmp_path.name):
        Bed(settings)


def test_the_ten_line_subscriber_prints_alarms(broker):
    script = ROOT / "examples" / "subscriber.py"
    with Printing(sys.executable, script, LOOPBACK, broker.address.port) as example, Bed(broker) as bed:
        wait_until(lambda: bed.publish(make_alarm("vf")) or example.out)

    assert example.out[0] == "bed-1 vf raised\n"
    assert len(script.read_text().splitlines()) == 10


def test_the_service_is_valid_for_systemd_and_for_ecgmon(tmp_path):
    text = (WARD / "ecgmon.service").read_text()
    (unit := tmp_path / "ecgmon.service").write_text(text.replace("/opt/ecgmon/bin/ecgmon", sys.executable))
    verdict = subprocess.run(
        [find_program("systemd-analyze"), "verify", unit], capture_output=True, text=True
    )
    assert verdict.returncode == 0
    assert unit.name not in verdict.stderr

    parser = configparser.ConfigParser(interpolation=None)
    parser.read_string(text)
    _, name, *arguments = shlex.split(parser["Service"]["ExecStart"])
    assert cli.get_command(None, name).make_context(name, arguments).params["headless"]
    settings = load_settings(WARD / "bed.toml")
    assert settings.mqtt.address.user == settings.bed
