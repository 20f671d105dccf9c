"""The page: the files in static/ joined into one, so that one token guards it all."""

import base64
import hashlib
import json
from pathlib import Path

from monitor.display import theme, wording
from monitor.display.sound.tones import BURSTS, HARMONIC_LEVELS
from monitor.display.state.face import FLASH_HZ

_FOLDER = Path(__file__).with_name("static")
_SCRIPTS = ("trace.js", "sound.js", "link.js", "beds.js", "recent.js", "main.js")


def page_and_policy() -> tuple[bytes, str]:
    """The HTML, and the Content-Security-Policy that lets nothing else run or load."""
    colours = {
        name.lower(): getattr(theme, name)
        for name in ("PANEL", "CONTROL", "OUTLINE", "TEXT", "MUTED", "ECG", "MARK")
    }
    for priority in theme.ALARM_COLOURS:
        colours[priority] = theme.ALARM_COLOURS[priority]
        colours[f"on-{priority}"] = theme.ON_ALARM_COLOURS[priority]
        colours[f"{priority}-text"] = theme.ALARM_TEXT_COLOURS[priority]
    periods = {f"{priority}-flash": f"{1 / rate_hz:.2f}s" for priority, rate_hz in FLASH_HZ.items()}
    variables = "".join(f"--{name}:{value};" for name, value in (colours | periods).items())
    looks = {
        "colours": colours,
        "beats": theme.BEAT_COLOURS,
        "harmonics": HARMONIC_LEVELS,
        "bursts": {priority: burst._asdict() for priority, burst in BURSTS.items()},
    }
    style = f":root{{{variables}}}\n{_read('page.css')}"
    script = "\n".join([f'"use strict";\nconst LOOKS = {json.dumps(looks)};', *map(_read, _SCRIPTS)])
    page = (
        _read("index.html")
        .replace("{disclaimer}", wording.DISCLAIMER)
        .replace("{style}", style)
        .replace("{script}", script)
    )
    policy = (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; connect-src 'self'; "
        "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
    return page.encode(), policy


def _read(name: str) -> str:
    return (_FOLDER / name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
