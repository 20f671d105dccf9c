"""Downloads, from a server on loopback that stands in for PhysioNet."""

import socket

import numpy as np
import platformdirs
import pytest

from replay import read_reference
from replay.physionet import URL_VARIABLE
from tests.support.physionet import serving
from tests.support.reading import read_all, refusal


@pytest.fixture
def cache(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda *_, **__: tmp_path / "cache")
    return tmp_path / "cache"


@pytest.fixture
def server(monkeypatch, data_dir, cache):
    files = {f"/mitdb/1.0.0/{path.name}": path.read_bytes() for path in data_dir.glob("mitdb/208.*")}
    with serving(files, monkeypatch) as server:
        yield server


def test_a_record_downloads_once_with_a_progress_bar(server, data_dir, capsys):
    downloaded = read_all("mitdb/208")
    np.testing.assert_array_equal(downloaded.samples, read_all(data_dir / "mitdb/208").samples)
    printed = capsys.readouterr()
    assert "208.dat: 100%" in printed.err
    assert not printed.out

    server.requests.clear()
    assert read_all("mitdb/208").info == downloaded.info
    assert "V" in read_reference("mitdb/208").symbols
    assert not server.requests


def test_segments_versions_and_folders_are_followed(server, data_dir):
    for path in (data_dir / "wfdb-formats/041s").iterdir():
        server.files[f"/mimicdb/2.1.0/041/{path.name}"] = path.read_bytes()
    assert read_all("mimicdb/2.1.0/041/041s").info.end_s == 16
    assert read_reference("mimicdb/2.1.0/041/041s") is None


def test_a_broken_download_leaves_nothing_and_is_tried_again(server, cache):
    server.cut.add("/mitdb/1.0.0/208.dat")
    assert "broke off" in refusal("mitdb/208")
    assert not [path for path in cache.rglob("*") if path.is_file()]
    server.cut.clear()
    assert len(read_all("mitdb/208").samples) == 650_000


def test_an_unknown_or_restricted_record_is_named(server):
    assert "has no mitdb/1.0.0/999.hea" in refusal("mitdb/999")
    server.missing_status = 403
    assert "HTTP 403" in refusal("mitdb/999")


@pytest.mark.parametrize("header", [b"<html>Please log in</html>", b"1 1 360 10\n../../1.dat 16 200 12 0"])
def test_a_wrong_answer_is_not_cached_or_followed(server, cache, header):
    server.files["/mitdb/1.0.0/1.hea"] = header
    assert "header" in refusal("mitdb/1")
    assert server.requests == ["/mitdb/1.0.0/1.hea"]
    assert not [path for path in cache.rglob("*") if path.is_file()]


def test_a_mistyped_path_stays_off_the_network(server, tmp_path):
    (tmp_path / "mitdb").mkdir()
    for name in ("mitdb/208", "exports/ecg.csv", "./other/208"):
        assert "no file" in refusal(name)
    assert not server.requests


def test_offline_is_said_clearly(monkeypatch, cache):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv(URL_VARIABLE, f"http://127.0.0.1:{closed.getsockname()[1]}")
        assert "offline" in refusal("mitdb/208")


def test_an_unwritable_cache_is_not_blamed_on_the_network(server, cache):
    cache.write_text("a file where the folder should be")
    assert "cannot be saved" in refusal("mitdb/208")
