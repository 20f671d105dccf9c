"""Downloads a PhysioNet record once, and finds it in the cache from then on."""

import os
import re
import uuid
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import urlopen

import platformdirs
from tqdm import tqdm

from drivers.source import SourceError
from replay.encoding import printable
from replay.formats.wfdb.header import ABSENT, read_header

DATA_VARIABLE = "ECGMON_DATA"
URL_VARIABLE = "ECGMON_PHYSIONET_URL"
DEFAULT_URL = "https://physionet.org/files"
DEFAULT_VERSION = "1.0.0"
TIMEOUT_S = 15.0
_CHUNK_BYTES = 1 << 16
_PLAIN_FILE_NAME = re.compile(r"\w[\w.-]*", re.ASCII)


def fetched_data_folder() -> Path:
    """Where `make data` puts whole databases, a folder each."""
    return _cache_folder() / "data"


def data_folder(default: Path | None = None) -> Path:
    """Where to look for whole databases."""
    return Path(os.environ.get(DATA_VARIABLE) or default or fetched_data_folder())


def server_url() -> str:
    server = os.environ.get(URL_VARIABLE, DEFAULT_URL).rstrip("/")
    if not server.startswith(("http://", "https://")):
        raise SourceError(f"{URL_VARIABLE} must begin with http:// or https://; correct or unset it.")
    return server


def download_once(url: str, path: Path, *, show_progress: bool = True) -> None:
    """The file appears only when it is whole."""
    if path.is_file():
        return
    draft = _draft_path(path)
    try:
        _download(url, draft, show_progress=show_progress)
        draft.replace(path)
    finally:
        if draft.exists():
            draft.unlink()


def fetch_record(database: str, version: str | None, record: str) -> Path:
    """Return the path of the record's header in the cache."""
    parts = (database, version or DEFAULT_VERSION, *f"{record}.hea".split("/"))
    header_path = _cache_folder().joinpath("physionet", *parts)
    if header_path.is_file():
        return header_path
    name, server = f"{database}/{record}", server_url()
    try:
        _download_record("/".join((server, *parts[:-1])), header_path, is_segment=False)
    except HTTPError as error:
        error.close()
        if error.code == HTTPStatus.NOT_FOUND:
            missing = printable(error.url.removeprefix(f"{server}/"))
            raise SourceError(
                f"{name} is not a file here, and PhysioNet has no {missing}; "
                f"check the name, or give the database's version, as in {database}/1.0.1/{record}."
            ) from None
        raise SourceError(
            f"{name} is not a file here, and PhysioNet refused it (HTTP {error.code}); try again later, "
            "or download it yourself if it needs a login."
        ) from None
    except (OSError, HTTPException, ValueError) as error:
        if isinstance(error, OSError) and error.filename:
            raise SourceError(
                f"{name} cannot be saved in {header_path.parent} ({error.strerror}); make it writable."
            ) from None
        reason = printable(str(getattr(error, "reason", error)))
        raise SourceError(
            f"{name} is not a file here and could not be downloaded from {server} ({reason}); "
            "if you are offline, connect and try again, or give the path of a local copy."
        ) from None
    return header_path


def _download_record(folder_url: str, header_path: Path, *, is_segment: bool) -> None:
    """The header gets its name last, so a record that has one in the cache is complete."""
    draft = _draft_path(header_path)
    try:
        _download(f"{folder_url}/{header_path.name}", draft, show_progress=False)
        try:
            header = read_header(draft)
        except SourceError:
            raise ValueError("the answer was not a WFDB header") from None
        segments = [f"{name}.hea" for name, _ in header.segments if name != ABSENT and not is_segment]
        data_files = [signal.file_name for signal in header.signals if signal.file_name != ABSENT]
        for file_name in dict.fromkeys(segments + data_files):
            if not _PLAIN_FILE_NAME.fullmatch(file_name):
                raise ValueError("its header names a file outside its folder")
            path = header_path.with_name(file_name)
            if file_name not in segments:
                download_once(f"{folder_url}/{path.name}", path)
            elif not path.is_file():
                _download_record(folder_url, path, is_segment=True)
        if not is_segment:
            _download_annotations(folder_url, header_path.with_suffix(".atr"))
        draft.replace(header_path)
    finally:
        if draft.exists():
            draft.unlink()


def _download_annotations(folder_url: str, path: Path) -> None:
    try:
        download_once(f"{folder_url}/{path.name}", path)
    except HTTPError as error:
        if error.code != HTTPStatus.NOT_FOUND:  # many records have none
            raise
        error.close()


def _cache_folder() -> Path:
    return platformdirs.user_cache_path("ecgmon", appauthor=False)


def _draft_path(path: Path) -> Path:
    """A name of its own, since several processes may fetch one record at once."""
    return path.with_name(f"{path.name}.{uuid.uuid4().hex}.part")


def _download(url: str, path: Path, *, show_progress: bool) -> None:
    with urlopen(url, timeout=TIMEOUT_S) as response:
        size = response.length
        path.parent.mkdir(parents=True, exist_ok=True)
        title = f"Downloading {url.rpartition('/')[2]}"
        # tqdm draws nothing on a terminal that does not know its size.
        bar = tqdm(
            desc=title, total=size, unit="B", unit_scale=True, ncols=79, nrows=24, disable=not show_progress
        )
        with bar as progress, path.open("wb") as file:
            while chunk := response.read(_CHUNK_BYTES):
                file.write(chunk)
                progress.update(len(chunk))
            if size is not None and file.tell() < size:
                raise ConnectionError("the connection broke off")
