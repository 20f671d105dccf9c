import subprocess
import sys

import pytest

from monitor.mqtt.broker_settings import Address, BrokerSettings, check_bed_id


@pytest.mark.parametrize(
    ("url", "address"),
    [
        (None, Address("127.0.0.1", 1883)),
        ("mqtt://ward", Address("ward", 1883)),
        ("mqtts://Ward.example/", Address("ward.example", 8883, tls=True)),
        ("mqtt://bed%401@[::1]:99", Address("::1", 99, user="bed@1")),
    ],
)
def test_urls(url, address):
    assert BrokerSettings(url=url).address == address


@pytest.mark.parametrize(
    "url",
    [
        "",
        "ward",
        "http://ward",
        "mqtt://",
        "mqtt://w:0",
        "mqtt://w:x",
        "mqtt://w:99999",
        "mqtt://[",
        "mqtt://a..b",
    ],
)
def test_a_bad_url_gets_the_right_form(url):
    with pytest.raises(ValueError, match="mqtt://HOST"):
        BrokerSettings(url=url)


@pytest.mark.parametrize(
    "url",
    ["mqtt://u:s3cret@w", "mqtt://u:s3cret/#@w", "u:s3cret@w", "mqtt://w?password=s3cret", "mqtt://u:s3cret"],
)
def test_a_password_in_the_url_is_refused_and_not_repeated(url):
    with pytest.raises(ValueError, match="mqtt") as error:
        BrokerSettings(url=url)
    assert "s3cret" not in str(error.value)


@pytest.mark.parametrize(
    ("fields", "cure"),
    [
        ({"url": "mqtt://w", "ca_file": "ca.pem"}, "mqtts://"),
        ({"url": "mqtts://w", "key_file": "key.pem"}, "--mqtt-cert"),
        ({"url": "mqtt://w", "password_file": "password"}, "--mqtt-user"),
        ({"embedded_port": 0}, "65535"),
    ],
)
def test_settings_that_would_be_ignored_are_refused(fields, cure):
    with pytest.raises(ValueError, match=cure):
        BrokerSettings(**fields)


@pytest.mark.parametrize("bed", ["", "a/b", "a+", "#", "a\n", "a\0", "\x1b[2J", " a", "x" * 65, "\udcff"])
def test_bad_bed_ids(bed):
    with pytest.raises(ValueError, match="bed id"):
        check_bed_id(bed)


@pytest.mark.parametrize("bed", ["bed-1", "ICU 3.b", "床7"])
def test_good_bed_ids(bed):
    assert check_bed_id(bed) == bed


def test_reading_settings_imports_no_network_library():
    script = "import sys, monitor.mqtt.broker_settings;"
    script += "sys.exit(bool({'aiomqtt', 'amqtt', 'numpy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
