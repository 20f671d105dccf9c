"""Fetches one database. It gets its name only when whole, and a later try goes on from the last file."""

import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path, PurePosixPath
from urllib.error import HTTPError

import numpy as np
import wfdb
from tqdm import tqdm

from replay.physionet import download_once, server_url
from tools.data.databases import DATABASES, Cut, Database, origin_of, record_names

RETRY_WAITS_S = (1.0, 4.0)
_CONNECTIONS = 4  # most files are so small that the time goes in asking for them
_FLAC_16 = "516"
_NO_VALUE = -(2**15)
_ROUNDED_COUNTS_PER_MV = 200
_BEFORE_MARKS_S = 60


class RecordError(Exception):
    """The server answers, but not with this record."""


def fetch_database(name: str, data: Path) -> None:
    """Raises RecordError, or OSError or HTTPException if the network or the disk fails."""
    database, records = DATABASES[name], record_names(name)
    draft = data / ".unfinished" / name
    published = draft / "published"
    published.mkdir(parents=True, exist_ok=True)
    wanted = [record for record in records if not (draft / f"{PurePosixPath(record).name}.hea").exists()]
    if database.labels:
        _download(database, [database.labels], published)
    done = len(records) - len(wanted)
    bar = tqdm(desc=f"{name:<14}", total=len(records), initial=done, unit=" records", ncols=79, nrows=24)
    pool = ThreadPoolExecutor(_CONNECTIONS)
    try:
        for _ in pool.map(
            lambda record: _fetch_record(origin_of(name, record), record, published, draft), wanted
        ):
            bar.update()
    except RecordError:
        if database.labels:  # it may be what is wrong
            pool.shutdown(cancel_futures=True)
            (published / database.labels).unlink()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        bar.close()
    shutil.rmtree(published)
    draft.rename(data / name)


def _fetch_record(database: Database, record: str, published: Path, draft: Path) -> None:
    """The header arrives in `draft` last, so a record that has one there is complete."""
    stem, suffixes = PurePosixPath(record).name, (*database.suffixes(record), ".hea")
    files = [
        _download(database, [f"{folder}{record}{suffix}" for folder in database.folders(record)], published)
        for suffix in suffixes
    ]
    kept = files
    try:
        if database.cut:
            kept = [
                path
                for path in files
                if path.suffix not in (".hea", ".dat", ".mat", f".{database.cut.marked_by}")
            ]
            kept += _cut(published / stem, record, database.cut, published / database.labels)
        else:  # reading it shows up a login page or a short file
            (wfdb.rdrecord if ".dat" in suffixes else wfdb.rdheader)(str(published / stem))
    except Exception as error:  # wfdb raises many kinds on a damaged file
        for path in files:
            path.unlink()
        if isinstance(error, OSError) and not isinstance(error, FileNotFoundError):
            raise
        raise RecordError(f"{database.project}/{record} is not as expected ({error!r})") from None
    for path in kept:
        path.replace(draft / path.name)
    for path in files:
        path.unlink(missing_ok=True)


def _download(database: Database, places: list[str], folder: Path) -> Path:
    """From the first of the places that has the file."""
    path = folder / PurePosixPath(places[0]).name
    for place in places:
        try:
            _download_patiently(f"{server_url()}/{database.project}/{place}", path)
            return path
        except HTTPError as error:
            if error.code != HTTPStatus.NOT_FOUND:
                raise RecordError(
                    f"the server refused {database.project}/{place} (HTTP {error.code})"
                ) from None
    raise RecordError(f"the server has no {database.project}/{places[0]}")


def _download_patiently(url: str, path: Path) -> None:
    for wait_s in (*RETRY_WAITS_S, None):
        try:
            return download_once(url, path, show_progress=False)
        except (OSError, HTTPException) as error:
            is_final = wait_s is None
            if isinstance(error, HTTPError):
                error.close()
                is_final |= error.code < 500 and error.code != HTTPStatus.TOO_MANY_REQUESTS
            if is_final:
                raise
            time.sleep(wait_s or 0)


def _cut(path: Path, name: str, cut: Cut, labels: Path) -> list[Path]:
    """Write the part of the record that is kept, and return its files, the header last."""
    (folder := path.parent / "cut").mkdir(exist_ok=True)
    header = path.with_suffix(".hea")
    first_line, rest = header.read_text(encoding="latin-1").split("\n", 1)
    # The Challenges' dates are not all in WFDB's form.
    header.write_text(f"{' '.join(first_line.split()[:4])}\n{rest}", encoding="latin-1")
    record = wfdb.rdrecord(str(path), channels=cut.leads(name), physical=False)
    missing, counts = np.isnan(record.dac()), record.d_signal
    if cut.millivolts:
        counts = np.round(np.nan_to_num(cut.millivolts(record)) * _ROUNDED_COUNTS_PER_MV).astype(int)
        counts = counts.clip(_NO_VALUE + 1, -_NO_VALUE - 1)
        record.adc_gain, record.baseline = [_ROUNDED_COUNTS_PER_MV] * record.n_sig, [0] * record.n_sig
    counts = np.where(missing, _NO_VALUE, counts)
    first = _cut_marks(path, cut, record.fs, folder) if cut.marked_by else 0
    wfdb.wrsamp(
        path.name,
        record.fs,
        record.units,
        record.sig_name,
        d_signal=counts[first:][: cut.longest_s and round(cut.longest_s * record.fs)],
        fmt=[_FLAC_16] * record.n_sig,
        adc_gain=record.adc_gain,
        baseline=record.baseline,
        comments=cut.comments(record, name, labels),
        write_dir=str(folder),
    )
    return [folder / f"{path.name}{suffix}" for suffix in (*[".waves"] * bool(cut.marked_by), ".dat", ".hea")]


def _cut_marks(path: Path, cut: Cut, fs_hz: float, folder: Path) -> int:
    """Write the marks that lie in the span, and return the sample at which it begins."""
    marks = wfdb.rdann(str(path), cut.marked_by)
    first = max(int(marks.sample[0] - _BEFORE_MARKS_S * fs_hz), 0)
    count = int(np.searchsorted(marks.sample, first + (cut.longest_s or np.inf) * fs_hz))
    samples, symbols = marks.sample[:count] - first, marks.symbol[:count]
    wfdb.wrann(path.name, "waves", samples, symbols, fs=fs_hz, write_dir=str(folder))
    return first
