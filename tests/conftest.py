import time
from collections import Counter

import pytest
from hypothesis import settings

from tests.support.needs import DataFolder, lacking
from tools.data import find_data
from tools.rig.services import Mosquitto, NotInstalled, free_port

DATA = find_data().resolve()  # now, before a test has a cache folder of its own

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    try:
        return (yield)
    except NotInstalled as error:
        lacking(str(error))


pytest_runtest_setup = pytest_runtest_call


def pytest_terminal_summary(terminalreporter):
    """One line for each reason to skip. `-rs` lists the tests."""
    skipped = terminalreporter.stats.get("skipped", [])
    if reasons := Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped):
        terminalreporter.section("skipped")
        for reason, count in reasons.most_common():
            terminalreporter.line(f"{count:4}  {reason}")


@pytest.fixture(scope="session")
def data_dir():
    """The folder of recordings. Without it a test skips, except in CI."""
    if not (DATA / "mitdb").is_dir():
        lacking(f"no recordings in {DATA}: run `make data`, or set ECGMON_DATA")
    return DataFolder(DATA)


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def in_berlin():
    """The local time zone, for this process and those that it starts."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.fixture(autouse=True)
def private_user_folders(tmp_path_factory, monkeypatch):
    """Keep outboxes and downloads out of the developer's own folders."""
    home = tmp_path_factory.mktemp("user")
    for name in ("CACHE", "CONFIG", "DATA", "STATE"):
        monkeypatch.setenv(f"XDG_{name}_HOME", str(home / name.lower()))


@pytest.fixture(autouse=True)
def private_ports(monkeypatch):
    """Keep tests off the network, and off any broker that the developer runs."""
    monkeypatch.setenv("ECGMON_PHYSIONET_URL", f"http://127.0.0.1:{free_port()}")
    monkeypatch.setenv("ECGMON_EMBEDDED_PORT", str(free_port()))
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path=/no-bluetooth-in-tests")
    for name in ("ECGMON_MQTT_PASSWORD", "ECGMON_NOTIFY"):
        monkeypatch.delenv(name, raising=False)
