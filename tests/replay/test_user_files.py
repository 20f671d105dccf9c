"""Files as people and their tools save them, through the whole monitor, against their listed results."""

import json
import statistics

import pytest
from click.testing import CliRunner

from monitor.cli import cli
from tests.support.running import alarms, parse_lines

FILES = """arduino_bare_counts.txt arduino_hosttime_colon_a.txt arduino_millis_hum_only.csv chest_strap.csv
    esp32_one_row.csv esp32_one_row_railing.csv handheld_6lead.edf mitdb_bare_counts.csv openbci_gui_eeg.txt
    opensignals.txt p2_asystole.bin p2_hum_only.bin p2_sinus.bin p2_svt.bin p2_vf.bin physionet_atm_15lead.csv
    rdsamp_verbose.txt watch_de_made.csv watch_en_a.csv watch_index_value.csv""".split()  # noqa: SIM905
LAYOUTS = """acqknowledge.txt array.npy biopac.acq esp32.jsonl export.zip fast_board.txt
    lead_off_each_sample.txt lead_off_now_and_then.txt lead_off_on_the_port.txt packed.csv.gz
    protocentral_2025.bin sound_card.wav strap_packets.jsonl withings_signal.csv workspace.mat""".split()  # noqa: SIM905
REPORTS = """amplifier_rail.wav belt_header.txt counts.edf eeg_only.edf ekg_under_eeg_prefix.edf
    electrodes_put_on.hea narrow_qrs_rest.wav one_bad_stamp.csv rabbit.hea running_clipped.csv
    running_shirt_vt.txt strap_switched_on.csv strong_hum.hea bv.vhdr contec.ECG handheld.atc
    hl7_aecg.xml holter.ecg muse.xml philips.xml recorder.vital resting.dcm resting.scp strap.xdf
    watch_nested.json""".split()  # noqa: SIM905
FOLDERS = {"user-files": FILES, "user-layouts": LAYOUTS, "user-reports": REPORTS}


def expectations(folder):
    return json.loads((folder / "expected.json").read_text())


def analyze(out, *arguments):
    return CliRunner().invoke(
        cli, ["analyze", *map(str, arguments), "--out", str(out)], catch_exceptions=False
    )


@pytest.mark.parametrize("folder", ["user-files", "user-layouts"])
def test_no_listed_file_is_left_out(data_dir, folder):
    assert sorted(expectations(data_dir / folder)) == FOLDERS[folder]


@pytest.mark.parametrize("name", [f"{folder}/{name}" for folder, names in FOLDERS.items() for name in names])
def test_file_gives_its_expected_result(data_dir, tmp_path, name):
    path = data_dir / name
    expected = expectations(path.parent)[path.name]
    result = analyze(tmp_path, path, *expected.get("args", "").split())
    if "refused" in expected:
        assert (result.exit_code, expected["refused"] in result.output) == (2, True)
        return
    assert result.exit_code == 0, result.output
    events = parse_lines((tmp_path / f"{path.stem}.jsonl").read_text())
    raised = {alarm["kind"]: alarm["priority"] for alarm in alarms(events)}

    assert not raised.keys() & {"internal_error", *expected.get("never", ())}
    if "hr" in expected:
        rates = [event["hr_bpm"] for event in events if event["type"] == "vitals" and event["hr_bpm"]]
        assert statistics.median(rates or [0]) == pytest.approx(expected["hr"], rel=0.08)
    if "alarm" in expected:
        assert raised.keys() & set(expected["alarm"]), raised
    if "lasts_s" in expected:
        assert events[-1]["t"] == pytest.approx(expected["lasts_s"], abs=1.5)
    if "alive_from_s" in expected:
        assert [alarm for alarm in alarms(events, "asystole") if alarm["t"] >= expected["alive_from_s"]] == []
    if expected.get("no_high_alarm"):
        assert "high" not in raised.values(), raised


def test_name_and_birth_date_reach_no_output(data_dir, tmp_path):
    path = data_dir / "user-files/watch_en_a.csv"
    assert "Test Person" in path.read_text(encoding="utf-8")
    printed = analyze(tmp_path, path).output
    assert "513.625 Hz" in printed
    for output in (printed.encode(), *(file.read_bytes() for file in tmp_path.iterdir())):
        assert b"Person" not in output
        assert b"Jan 1970" not in output
