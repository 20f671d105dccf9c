"""`make data`, against a server on loopback with made-up records in PhysioNet's layouts."""

import json

import numpy as np
import pytest
import wfdb
from click.testing import CliRunner
from scipy.io import savemat

import tools.data
from monitor.cli import cli
from replay.physionet import fetched_data_folder
from tests.support.needs import DataFolder
from tests.support.physionet import serving
from tests.support.signals import draw, steady
from tools.data import fetching, find_data
from tools.data.__main__ import main
from tools.data.comments import comments_of
from tools.data.databases import DATABASES, record_names

TWELVE = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
RECORDS = {
    "mitdb": ["100", "101", "102"],
    "afdb": ["04015"],
    "nstdb": ["118e06", "em"],
    "challenge-2015": ["a103l"],
    "challenge-2017": ["A00001", "A08489"],
    "chapman": ["JS00001", "JS01043"],
    "handheld": ["A00001"],
    "twelve-lead": ["01005_hr", "1002867", "JS00001"],
    "ludb": ["10"],
    "ptbdb": ["patient002/s0015lre"],
    "qtdb-waves": ["sel30"],
}


def counts(sample_count, lead_count):
    """Each lead tells its number, and one sample is missing."""
    values = (np.arange(sample_count)[:, None] % 50 + 100 * np.arange(lead_count)).astype("<i2")
    values[7] = -32768
    return values


def publish(root, place, fs_hz, leads, values, *, mat=False, date="", comments=(), annotators=()):
    (path := root / place).parent.mkdir(parents=True, exist_ok=True)
    if mat:
        savemat(path.with_suffix(".mat"), {"val": values.T}, format="4")
    else:
        values.tofile(path.with_suffix(".dat"))
    storage = f"{path.name}.mat 16+24" if mat else f"{path.name}.dat 16"
    lines = [f"{path.name} {len(leads)} {fs_hz} {len(values)} {date}".strip()]
    lines += [f"{storage} 1000/mV 16 0 0 0 0 {lead}" for lead in leads] + [f"# {line}" for line in comments]
    path.with_suffix(".hea").write_text("\r\n".join(lines) + "\r\n")
    for annotator in annotators:
        beats = np.arange(1, 30) * fs_hz
        wfdb.wrann(path.name, annotator, beats, ["N"] * len(beats), write_dir=str(path.parent))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    root = tmp_path_factory.mktemp("physionet")
    ecg = (1000 * draw(steady(1, 30, 60), 30, 360)).astype("<i2")[:, None]
    for name in RECORDS["mitdb"]:
        publish(root, f"mitdb/1.0.0/{name}", 360, ["MLII"], ecg, annotators=["atr"])
    publish(root, "afdb/1.0.0/04015", 250, ["ECG1"], counts(99, 1), annotators=["atr", "qrs"])
    publish(root, "nstdb/1.0.0/118e06", 360, ["MLII", "V1"], counts(99, 2), annotators=["atr"])
    publish(root, "nstdb/1.0.0/em", 360, ["noise1", "noise2"], counts(99, 2))
    verdict, place = ["Asystole", "False alarm"], "challenge-2015/1.0.0/training/a103l"
    publish(root, place, 250, ["II", "V", "PLETH"], counts(82500, 3), mat=True, comments=verdict)
    for name in RECORDS["challenge-2017"]:
        place = f"challenge-2017/1.0.0/training/{name[:3]}/{name}"
        publish(root, place, 300, ["ECG"], counts(99, 1), mat=True, date="05:05:15 1/05/2000")
    (root / "challenge-2017/1.0.0/REFERENCE-v3.csv").write_text("A00001,N\nA00002,A\nA08489,~\n")
    for name, codes in (("g1/JS00001", "59118001,164889003"), ("g2/JS01043", "164890007")):
        place, date = f"challenge-2021/1.0.3/training/chapman_shaoxing/{name}", "23-Mar-2021 20:20:47"
        publish(root, place, 500, TWELVE, counts(99, 12), mat=True, date=date, comments=[f"Dx: {codes}"])
    leads, notes = [lead.lower() for lead in TWELVE], [" age: 58", " Reason for admission: Hypertrophy"]
    publish(root, "ptbdb/1.0.0/patient002/s0015lre", 1000, leads, counts(61000, 12), comments=notes)
    publish(root, "ptb-xl/1.0.3/records500/01000/01005_hr", 500, TWELVE, counts(99, 12))
    table = "ecg_id,scp_codes,filename_hr\n1005,\"{'PVC': 100.0, 'SR': 0.0}\",records500/01000/01005_hr\n"
    (root / "ptb-xl/1.0.3/ptbxl_database.csv").write_text(table)
    publish(root, "challenge-2011/1.0.0/set-a/1002867", 500, TWELVE, counts(99, 12), comments=["<age>: 0"])
    notes = ["<age>: 51", "<diagnoses>:", "Rhythm: Sinus rhythm."]
    publish(root, "ludb/1.0.1/data/10", 500, leads, counts(99, 12), comments=notes)
    for lead in leads:
        (root / f"ludb/1.0.1/data/10.{lead}").write_bytes(b"\0\0")
    publish(root, "qtdb/1.0.0/sel30", 250, ["ECG1", "ECG2"], counts(60000, 2))
    marks = np.array([25010, 25020, 25030, 59000])
    wfdb.wrann("sel30", "qc", marks, [*"(N)N"], write_dir=str(root / "qtdb/1.0.0"))
    (root / "qtdb/1.0.0/sel30.qc").rename(root / "qtdb/1.0.0/sel30.q1c")
    return {
        f"/{path.relative_to(root).as_posix()}": path.read_bytes()
        for path in root.rglob("*.*")
        if path.is_file()
    }


@pytest.fixture
def server(files, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ECGMON_DATA", raising=False)
    monkeypatch.setattr("replay.physionet._cache_folder", lambda: tmp_path / "cache")
    monkeypatch.setattr(tools.data, "_BESIDE_THE_CLONE", tmp_path / "absent")
    monkeypatch.setattr(fetching, "record_names", RECORDS.get)
    monkeypatch.setattr(fetching, "RETRY_WAITS_S", (0,))
    with serving(dict(files), monkeypatch) as server:
        yield server


def fetch(*names):
    return CliRunner().invoke(main, names, catch_exceptions=False)


@pytest.mark.parametrize(
    ("record", "columns", "length", "comments"),
    [
        ("nstdb/118e06", [0], 99, []),
        ("nstdb/em", [1], 99, []),
        ("challenge-2015/a103l", [0, 1], 75000, ["Asystole", "False alarm"]),
        ("challenge-2017/A08489", [0], 99, ["Rhythm: too noisy"]),
        ("chapman/JS00001", [1, 6], 99, ["Rhythm: atrial fibrillation"]),
        ("chapman/JS01043", [1, 6], 99, ["Rhythm: atrial flutter"]),
        ("ptbdb/s0015lre", [*range(6, 12)], 60000, ["patient002", "Reason for admission: Hypertrophy"]),
    ],
)
def test_a_record_is_cut_without_loss_and_labelled(server, record, columns, length, comments):
    assert fetch(record.partition("/")[0]).exit_code == 0
    kept = wfdb.rdrecord(str(find_data() / record))
    expected = counts(length, 12)[:, columns] / 1000
    expected[7] = np.nan
    np.testing.assert_array_equal(kept.p_signal, expected)
    assert comments_of(kept) == comments


@pytest.mark.parametrize(
    ("record", "comments"),
    [
        ("handheld/A00001", ["challenge-2017", "normal"]),
        ("twelve-lead/01005_hr", ["ptb-xl", "SCP: {'PVC': 100.0, 'SR': 0.0}"]),
        ("twelve-lead/1002867", ["challenge-2011"]),
        ("twelve-lead/JS00001", ["chapman", "Dx: 59118001,164889003"]),
        ("ludb/10", ["Rhythm: Sinus rhythm."]),
    ],
)
def test_a_strip_is_kept_to_5_microvolts_with_its_diagnosis(server, record, comments):
    database = record.partition("/")[0]
    assert fetch(database).exit_code == 0
    kept = wfdb.rdrecord(str(find_data() / record))
    expected = counts(99, 12)[:, [0] if database == "handheld" else [0, 1, *range(6, 12)]] / 1000
    expected[7] = np.nan
    np.testing.assert_allclose(kept.p_signal, expected, atol=0.00251)
    assert comments_of(kept) == comments
    assert (find_data() / f"{record}.v6").exists() == (database == "ludb")


def test_just_the_files_that_are_used_are_kept_with_progress_and_only_once(server, files):
    result = fetch("mitdb", "afdb", "nstdb")
    assert "3/3" in result.stderr
    kept = {path.relative_to(find_data()).as_posix(): path for path in find_data().glob("*/*")}
    assert {name for name in kept if "mitdb" not in name} == {
        *(f"afdb/04015.{suffix}" for suffix in ("hea", "atr", "qrs")),
        *(f"nstdb/118e06.{suffix}" for suffix in ("hea", "atr", "dat")),
        *("nstdb/em.hea", "nstdb/em.dat"),
    }
    assert kept["mitdb/101.dat"].read_bytes() == files["/mitdb/1.0.0/101.dat"]
    server.requests.clear()
    assert (fetch("mitdb").exit_code, server.requests) == (0, [])


def test_a_broken_fetch_is_not_used_and_goes_on_where_it_stopped(server):
    server.cut.add("/mitdb/1.0.0/102.atr")
    result = fetch("mitdb")
    assert (result.exit_code, server.requests.count("/mitdb/1.0.0/102.atr")) == (2, 2)
    assert "run this again" in result.stderr
    assert not (find_data() / "mitdb").exists()
    server.cut.clear()
    server.requests.clear()
    assert fetch("mitdb").exit_code == 0
    assert server.requests == ["/mitdb/1.0.0/102.atr", "/mitdb/1.0.0/102.hea"]


@pytest.mark.parametrize(
    ("path", "answer"),
    [
        ("/mitdb/1.0.0/101.hea", None),
        ("/mitdb/1.0.0/101.dat", b"<html>Please log in</html>"),
        ("/challenge-2017/1.0.0/REFERENCE-v3.csv", b"<html>Please log in</html>"),
    ],
)
def test_a_wrong_answer_costs_one_database_and_is_not_kept(server, files, path, answer):
    server.files[path], database = answer, path.split("/")[1]
    result = fetch(database, "afdb")
    assert (result.exit_code, f"{database} is left out" in result.stderr) == (2, True)
    assert [folder.name for folder in find_data().glob("[a-z]*")] == ["afdb"]
    server.files[path] = files[path]
    assert fetch(database).exit_code == 0


def test_an_unwritable_cache_is_not_blamed_on_the_network(server):
    fetched_data_folder().parent.write_text("a file where the folder should be")
    assert "Cannot write in" in fetch("afdb").stderr


def test_evaluate_finds_a_fetched_database_by_its_name(server):
    fetch("mitdb")
    result = CliRunner().invoke(
        cli, ["evaluate", "mitdb", "100", "--json", "--learning", "10", "--jobs", "1"]
    )
    assert result.exit_code == 0, result.output
    assert json.loads(result.stdout)["beats"]


@pytest.mark.parametrize(("name", "why"), [("user-files/a.txt", "PhysioNet does not"), ("svdb", "make data")])
def test_a_test_that_needs_an_absent_folder_skips_with_the_reason(tmp_path, monkeypatch, name, why):
    monkeypatch.delenv("CI", raising=False)
    with pytest.raises(pytest.skip.Exception, match=why):
        DataFolder(tmp_path) / name


def test_in_ci_what_is_not_published_may_be_skipped_only_by_those_who_have_none_of_it(tmp_path, monkeypatch):
    monkeypatch.setenv("CI", "true")
    monkeypatch.setattr("tests.support.needs._DATA", tmp_path)
    with pytest.raises(pytest.skip.Exception):
        DataFolder(tmp_path) / "user-files"
    with pytest.raises(pytest.fail.Exception):
        DataFolder(tmp_path) / "svdb"
    (tmp_path / "user-reports").mkdir()
    with pytest.raises(pytest.fail.Exception):
        DataFolder(tmp_path) / "user-files"


@pytest.mark.parametrize("database", DATABASES)
def test_the_listed_records_are_those_at_hand(data_dir, database):
    listed = sorted(name.rpartition("/")[2] for name in record_names(database))
    assert listed == sorted(path.stem for path in (data_dir / database).glob("*.hea"))


def test_a_qtdb_record_is_cut_around_its_marks(server):
    assert fetch("qtdb-waves").exit_code == 0
    record = str(find_data() / "qtdb-waves" / "sel30")
    kept, marks = wfdb.rdrecord(record), wfdb.rdann(record, "waves")
    np.testing.assert_array_equal(kept.p_signal, counts(60000, 2)[10010:40010] / 1000)
    assert (marks.sample.tolist(), marks.symbol) == ([15000, 15010, 15020], ["(", "N", ")"])
