"""The broker, topic and login of an mqtt:// source. No message repeats the URL: it may hold a password."""

import re
from dataclasses import asdict, replace
from typing import Any
from urllib.parse import unquote

from drivers.source import BrokerLogin
from monitor.mqtt.broker_settings import Address, BrokerSettings

_URL = re.compile(r"(mqtts?://[^/]*)/?(.*)", re.IGNORECASE | re.DOTALL)
_FORM = "mqtt[s]://[USER@]HOST[:PORT]/TOPIC"
_ACCOUNT = ("user", "password_file")
_CERTIFICATES = ("ca_file", "cert_file", "key_file")
_LONGEST_TOPIC = 1024


def names_topic(name: str) -> bool:
    return _URL.fullmatch(name) is not None


def broker_of(url: str, login: BrokerLogin) -> BrokerSettings:
    """Raises ValueError. A user in the URL comes before the login's."""
    broker_url = _URL.sub(r"\1", url)
    try:
        user = BrokerSettings(url=broker_url).address.user
    except ValueError:
        if "@" in broker_url:
            raise
        raise ValueError(f"A board's topic must be given as {_FORM}.") from None
    return BrokerSettings(url=broker_url, **asdict(replace(login, user=user or login.user)))


def topic_of(url: str) -> str:
    """Raises ValueError."""
    topic = unquote(_URL.sub(r"\2", url))
    if not 0 < len(topic) <= _LONGEST_TOPIC or not topic.isprintable():
        raise ValueError(f"Name the topic on which the board publishes, as in {_FORM}.")
    if "+" in topic or "#" in topic:
        raise ValueError("A wildcard could mix two people's signals: name one board's topic, without + or #.")
    return topic


def share_login(url: str, filed: BrokerSettings, flags: dict[str, Any]) -> tuple[BrokerLogin, dict[str, Any]]:
    """The source's login, and the flags that are left for the broker of the events. Raises ValueError.

    One set of flags and settings serves both brokers, but an account on one host is not tried on another.
    """
    source = broker_of(url, BrokerLogin()).address
    filed_for, events = _address(filed.url), _address(flags.get("url", filed.url))
    login: dict[str, Any] = {}
    if source.tls:
        login |= {name: getattr(filed, name) for name in _CERTIFICATES}
    if filed_for and filed_for.host == source.host:
        login |= {"user": filed.user or filed_for.user, "password_file": filed.password_file}
    elif filed_for is None:
        login |= {name: getattr(filed, name) for name in _ACCOUNT}
    if events and events.host == source.host and events.user:
        login["user"] = filed.user or events.user

    taken: list[str] = []
    if source.tls or events is None:
        taken += _CERTIFICATES
    if events is None or events.host == source.host or source.user:
        taken += _ACCOUNT
    login |= {name: flags[name] for name in taken if name in flags}

    left = set(flags) - set(taken)
    if events and events.tls:
        left |= set(_CERTIFICATES)
    if events and (events.user or flags.get("user") or filed.user):
        left |= set(_ACCOUNT)
    return BrokerLogin(**login), {name: value for name, value in flags.items() if name in left}


def _address(url: str | None) -> Address | None:
    return None if url in (None, "off") else BrokerSettings(url=url).address
