"""The settings file: TOML, validated, and tolerant of how editors save it."""

import difflib
import re
import tomllib
from pathlib import Path
from typing import Any

import msgspec

from monitor.common.errors import UserError, reason
from monitor.settings.tables import Settings

_LARGEST_FILE_BYTES = 1 << 16
# What a line that TOML refuses may look like, and the cure.
_TYPING_SLIPS = (
    ("^```", "remove the backticks around the settings"),
    ("[“”„‘’]", "use straight quotes"),
    (r"=\s*\d+,\d", "write decimals with a point"),
    (r"^\s*;|;\s*$", "leave out the semicolon; comments start with #"),
    (r"(?i)=\s*(true|false)\b", "write true and false in lower case"),
    (r'"[^"]*\\', "put text with backslashes in single quotes"),
    (r"=\s*[A-Za-z/]", "put text in quotes"),
    ("[\u00a0\u200b\u202f\ufeff]", "retype it, as it holds an invisible character"),
)


def load_settings(path: Path | None, detector: str | None = None) -> Settings:
    """Read a settings file, or raise a UserError that names its fault. `detector` overrules the file."""
    settings = Settings() if path is None else _read(path)
    return msgspec.structs.replace(settings, detector=detector or settings.detector)


def _read(path: Path) -> Settings:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise UserError(f"Cannot read the settings file {path} ({reason(error)}); check --config.") from None
    try:
        text, guessed = _decode(content)
        table = _with_known_keys(_parse(text), Settings)
        if guessed and not repr(table).isascii():  # in a comment it does no harm
            raise ValueError("a value is in an unknown code page; save the file as UTF-8")
        return _validate(table)
    except ValueError as error:
        raise UserError(f"In the settings file {path}, {str(error).rstrip('.')}.") from None


def _decode(content: bytes) -> tuple[str, bool]:
    """The text, and whether its code page had to be guessed."""
    from replay.encoding import FALLBACK_CODE_PAGE, decode_text, detect_encoding  # brings numpy

    if len(content) > _LARGEST_FILE_BYTES:
        raise ValueError(f"there are more than {_LARGEST_FILE_BYTES // 1024} kB; give --config a TOML file")
    text = decode_text(content).lstrip("\ufeff").rstrip("\x1a\0")
    return text, detect_encoding(content, complete=True) == FALLBACK_CODE_PAGE


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("values are nested too deeply; give --config a TOML file") from None
    except tomllib.TOMLDecodeError as error:
        lines = text.split("\n")
        place = re.search(r"at line (\d+)", str(error))
        number = int(place[1]) if place else len(lines)
        cure = next(
            (cure for slip, cure in _TYPING_SLIPS if re.search(slip, lines[number - 1])),
            "write each setting once, as name = value",
        )
        # The line itself is left out: it may hold a password.
        problem = str(error).partition(" (at ")[0]
        raise ValueError(f"line {number} is not TOML ({problem[0].lower()}{problem[1:]}); {cure}") from None


def _with_known_keys(table: dict[str, Any], shape: type[msgspec.Struct], where: str = "") -> dict[str, Any]:
    """The table with its keys in lower case. A key that the shape lacks is refused by name."""
    types = {field.encode_name: field.type for field in msgspec.structs.fields(shape)}
    result: dict[str, Any] = {}
    for spelling, value in table.items():
        key = spelling.lower()
        if key not in types:
            raise ValueError(f"{spelling!r}{where} is no setting; {_suggest(key, list(types))}")
        if key in result:
            raise ValueError(f"{key}{where} is given twice; keep one")
        if isinstance(value, dict) and _is_table(types[key]):
            value = _with_known_keys(value, types[key], f" in [{key}]")
        if key == "off" and isinstance(value, list):
            value = [kind.lower() if isinstance(kind, str) else kind for kind in value]
        result[key] = value
    return result


def _is_table(field_type: Any) -> bool:
    return isinstance(field_type, type) and issubclass(field_type, msgspec.Struct)


def _suggest(key: str, known: list[str]) -> str:
    for table in msgspec.structs.fields(Settings):
        if table.name == key:
            return "move it to the top of the file" if not _is_table(table.type) else f"write [{key}]"
        if _is_table(table.type) and key in table.type.__struct_encode_fields__:
            return f"move it under [{table.name}]"
    close = difflib.get_close_matches(key, known, n=1)
    return f"the nearest is {close[0]}" if close else f"use one of {', '.join(known)}"


def _validate(table: dict[str, Any]) -> Settings:
    try:
        return msgspec.convert(table, Settings)
    except msgspec.ValidationError as error:
        problem, _, place = str(error).partition(" - at ")
        place = place.strip("`$.")
        if problem.startswith(("Expected", "Invalid")):
            raise ValueError(f"{place} has the wrong kind of value ({problem.replace('`', '')})") from None
        problem = re.sub(r"^[A-Z](?=[a-z ])", lambda first: first[0].lower(), problem)
        raise ValueError(f"under [{place}], {problem}" if place else problem) from None
