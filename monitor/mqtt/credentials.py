"""The password and certificates, read once at the start so that a mistake is reported at once."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path

from monitor.common.errors import UserError, reason
from monitor.mqtt.broker_settings import PASSWORD_VARIABLE, BrokerSettings
from replay.encoding import decode_text

_MAX_PASSWORD_BYTES = 65535  # MQTT's limit


@dataclass(frozen=True)
class Credentials:
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None


def load_credentials(broker: BrokerSettings) -> Credentials:
    address = broker.address
    return Credentials(
        _read_password(broker) if address.user else None,
        _tls_context(broker) if address.tls else None,
    )


def _read_password(broker: BrokerSettings) -> str | None:
    if broker.password_file is None:
        place, password = PASSWORD_VARIABLE, os.environ.get(PASSWORD_VARIABLE, "")
    else:
        place, password = broker.password_file, _first_line(broker.password_file)
    try:
        usable = len(password.encode()) <= _MAX_PASSWORD_BYTES
    except UnicodeEncodeError:
        usable = False
    if not usable:
        raise UserError(f"The password in {place} is too long or is not text: check that it is a password.")
    return password or None


def _first_line(name: str) -> str:
    try:
        with Path(name).expanduser().open("rb") as file:
            line = decode_text(file.read(4 * _MAX_PASSWORD_BYTES)).partition("\n")[0]
    except OSError as error:
        raise UserError(
            f"Cannot read the password file {name} ({_reason(error)}): check --mqtt-password-file."
        ) from None
    if not line:
        raise UserError(f"The password file {name} is empty: put the password on its first line.")
    return line


def _tls_context(broker: BrokerSettings) -> ssl.SSLContext:
    """Verifies the broker's certificate and host name; nothing turns that off."""
    try:
        context = ssl.create_default_context(cafile=_expanded(broker.ca_file))
    except OSError as error:
        raise UserError(
            f"Cannot use the CA file {broker.ca_file} ({_reason(error)}): give --mqtt-ca a PEM certificate."
        ) from None
    if certificate := _expanded(broker.cert_file):
        try:
            context.load_cert_chain(certificate, _expanded(broker.key_file), password=_refuse_encrypted_key)
        except OSError as error:
            raise UserError(
                f"Cannot use the client certificate {broker.cert_file} and its key ({_reason(error)}): "
                "give --mqtt-cert and --mqtt-key a matching pair of PEM files."
            ) from None
    return context


def _refuse_encrypted_key() -> str:
    # OpenSSL would otherwise prompt, and hang a monitor that starts unattended.
    raise UserError(
        "The client key is encrypted: give --mqtt-key an unencrypted copy that only you can read."
    )


def _expanded(path: str | None) -> Path | None:
    return Path(path).expanduser() if path else None


def _reason(error: OSError) -> str:
    if isinstance(error, ssl.SSLError):
        return (error.reason or "not PEM").replace("_", " ").lower()
    return reason(error)
