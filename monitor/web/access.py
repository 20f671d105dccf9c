"""Who may see the page: where it listens, the token, and the names by which it may be asked for."""

import hmac
import ipaddress
import os
import re
import secrets
import socket
import ssl
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import platformdirs

from monitor.common.errors import UserError, reason

_THIS_MACHINE = ("127.0.0.1", "::1", "localhost")
_EVERY_ADDRESS = ("0.0.0.0", "::")
_TOKEN = re.compile(r"[\w-]{22,}", re.ASCII)


class Access:
    def __init__(self, listen: str, names: Sequence[str] = (), *, new_token: bool = False) -> None:
        """`names` are other host names that lead here, as through a proxy, and so they call for a token."""
        self.host, self.port = _host_and_port(listen)
        self._names = [name.lower() for name in names]
        is_private = self.host in _THIS_MACHINE and not names
        self.token = _kept_token(renew=new_token) if new_token or not is_private else None
        self._hosts = {*_THIS_MACHINE, self.host, *self._names}
        if not is_private:
            machine = socket.gethostname().lower()
            self._hosts |= {machine, f"{machine.partition('.')[0]}.local"}

    def knows_host(self, header: str, reached_at: str) -> bool:
        """Another site can point its own name at this machine, and would then be let read the page."""
        with suppress(ValueError):
            return "@" not in header and urlsplit(f"//{header}").hostname in {*self._hosts, reached_at}
        return False

    def admits(self, token: str) -> bool:
        return self.token is None or hmac.compare_digest(token.encode(errors="replace"), self.token.encode())

    def link(self, port: int, *, tls: bool) -> str:
        host = _own_address() if self.host in _EVERY_ADDRESS else self.host
        host = self._names[0] if self._names else f"[{host}]" if ":" in host else host
        return f"http{'s' * tls}://{host}:{port}/" + (f"?token={self.token}" if self.token else "")


def tls_context(certificate: Path | None, key: Path | None) -> ssl.SSLContext | None:
    def refuse_password() -> str:
        raise UserError("The key is encrypted: give --key an unencrypted copy that only you can read.")

    if certificate is None:
        if key:
            raise UserError("A key needs its certificate: add --cert.")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, refuse_password)
    except OSError as error:
        why = "they are no matching pair" if isinstance(error, ssl.SSLError) else reason(error)
        raise UserError(
            f"Cannot use {certificate} and its key ({why}): give --cert and --key PEM files."
        ) from None
    return context


def _host_and_port(listen: str) -> tuple[str, int]:
    with suppress(ValueError):
        parts = urlsplit(f"//{listen}")
        if parts.hostname and parts.netloc == listen and "@" not in listen and listen.isprintable():
            parts.hostname.encode("idna")
            return parts.hostname, 8080 if parts.port is None else parts.port
    raise UserError("Give --listen as HOST:PORT, such as 0.0.0.0:8080 for every network of this computer.")


def _kept_token(*, renew: bool) -> str:
    path = platformdirs.user_state_path("ecgmon", appauthor=False) / "web-token"
    try:
        with suppress(FileNotFoundError):
            if not renew and _TOKEN.fullmatch(kept := path.read_text(errors="replace").strip()):
                return kept
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(token := secrets.token_urlsafe(16))
    except OSError as error:
        raise UserError(
            f"Cannot keep the page's token in {path} ({reason(error)}); check that folder."
        ) from None
    return token


def _own_address() -> str:
    """The one by which this machine reaches its network. Connecting a datagram socket sends nothing."""
    with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect(("192.0.2.1", 9))
        if not ipaddress.ip_address(address := probe.getsockname()[0]).is_unspecified:
            return str(address)
    return socket.gethostname()
