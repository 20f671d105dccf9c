"""The password and certificates, read once at the start so that a mistake is reported at once."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path

from monitor.errors import UserError
from monitor.mqtt.settings import PASSWORD_VARIABLE, BrokerSettings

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
        place, raw = PASSWORD_VARIABLE, os.fsencode(os.environ.get(PASSWORD_VARIABLE, ""))
    else:
        place = broker.password_file
        try:
            with Path(place).expanduser().open("rb") as file:
                raw = file.readline(_MAX_PASSWORD_BYTES + 1).rstrip(b"\r\n")
        except OSError as error:
            raise UserError(
                f"Cannot read the password file {place} ({error.strerror}): check --mqtt-password-file."
            ) from None
        if not raw:
            raise UserError(f"The password file {place} is empty: put the password on its first line.")
    if len(raw) > _MAX_PASSWORD_BYTES:
        raise UserError(f"The password in {place} is longer than MQTT allows: check that it is a password.")
    try:
        return raw.decode("utf-8-sig") or None
    except UnicodeDecodeError:
        raise UserError(f"The password in {place} is not UTF-8 text: save it as UTF-8.") from None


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
    return error.strerror or str(error)
