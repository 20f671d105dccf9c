"""Which broker to use and how to log in: the settings file's [mqtt] table."""

from typing import NamedTuple
from urllib.parse import unquote, urlsplit

import msgspec

LOOPBACK = "127.0.0.1"
PASSWORD_VARIABLE = "ECGMON_MQTT_PASSWORD"
MAX_BED_ID_LENGTH = 64

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}


class Address(NamedTuple):
    host: str
    port: int
    tls: bool = False
    user: str | None = None

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class BrokerSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Holds no password, so it is safe to print and to store in a recording."""

    url: str | None = None  # None is the embedded broker, "off" is no MQTT
    embedded_port: int = 1883
    user: str | None = None
    password_file: str | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    home_assistant: bool = False

    def __post_init__(self) -> None:
        if not 1 <= self.embedded_port <= 65535:
            raise ValueError(f"The embedded broker's port must be from 1 to 65535, not {self.embedded_port}.")
        if not self.enabled:
            return
        address = self.address
        if (self.ca_file or self.cert_file or self.key_file) and not address.tls:
            raise ValueError("Certificates are used only with TLS: give a broker URL that starts mqtts://.")
        if self.key_file and not self.cert_file:
            raise ValueError("A client key needs its certificate: add --mqtt-cert.")
        if self.password_file and not address.user:
            raise ValueError("A password needs a user name: add --mqtt-user.")

    @property
    def enabled(self) -> bool:
        return self.url != "off"

    @property
    def embedded(self) -> bool:
        return self.url is None

    @property
    def address(self) -> Address:
        address = Address(LOOPBACK, self.embedded_port) if self.url is None else _parse_url(self.url)
        return address._replace(user=self.user or address.user)


def _parse_url(url: str) -> Address:
    # No message repeats the URL, which may hold a password.
    malformed = ValueError("The broker must be given as mqtt://HOST[:PORT], mqtts://HOST[:PORT] or off.")
    if ":" in url.split("://", 1)[-1].rpartition("@")[0]:
        raise ValueError(
            "A password in the broker's URL is visible to other users: "
            f"put it in {PASSWORD_VARIABLE} or name a file with --mqtt-password-file."
        )
    try:
        parts = urlsplit(url)
        host, port = parts.hostname or "", parts.port
        host.encode("idna")
    except ValueError:
        raise malformed from None
    has_extras = parts.path.strip("/") or parts.query or parts.fragment
    if parts.scheme not in _DEFAULT_PORTS or not host or " " in host or port == 0 or has_extras:
        raise malformed
    if not host.isprintable():
        raise malformed
    user = unquote(parts.username) if parts.username else None
    return Address(host, port or _DEFAULT_PORTS[parts.scheme], parts.scheme == "mqtts", user)


def check_bed_id(bed: str) -> str:
    """Return the id if it can be one level of a topic, else raise ValueError."""
    if not 1 <= len(bed) <= MAX_BED_ID_LENGTH:
        raise ValueError(f"A bed id must have 1 to {MAX_BED_ID_LENGTH} characters, as bed-1 has.")
    if any(character in "/+#" for character in bed):
        raise ValueError(f"The bed id {bed!r} is part of MQTT topics, so leave out /, + and #.")
    if not bed.isprintable() or bed != bed.strip():
        raise ValueError(f"The bed id {bed!r} must have no control characters and no space at either end.")
    return bed
