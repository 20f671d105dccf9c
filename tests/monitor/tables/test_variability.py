import json

import neurokit2
import numpy as np
import pandas as pd
import pytest
import wfdb

import ecgmon
from tests.support import running

NAMES = {
    "mean_nn_ms": "HRV_MeanNN",
    "sdnn_ms": "HRV_SDNN",
    "rmssd_ms": "HRV_RMSSD",
    "pnn50_percent": "HRV_pNN50",
}


@pytest.mark.parametrize("record", ["115", "122"])
def test_the_figures_are_neurokits_on_a_clean_record(data_dir, record):
    """NeuroKit2 is given the cardiologists' beats, from where ours have labels."""
    result = ecgmon.analyze(data_dir / f"mitdb/{record}")
    reference = wfdb.rdann(str(data_dir / f"mitdb/{record}"), "atr")
    peaks = reference.sample[(np.array(reference.symbol) == "N") & (reference.sample > 12 * 360)]
    second = result.hrv_5min[1]
    for ours, chosen in ((result.hrv, peaks), (second, peaks[(peaks >= 299 * 360) & (peaks < 600 * 360)])):
        theirs = neurokit2.hrv_time(chosen, 360).iloc[0]
        assert [ours[name] for name in NAMES] == pytest.approx(
            theirs[list(NAMES.values())].tolist(), rel=0.03, abs=1
        )


def test_python_the_tables_and_the_report_agree(data_dir, tmp_path):
    (tmp_path / "=x.csv").write_text("ECG (mV)\n" + "0.0\n" * 3600)
    sources = data_dir / "mitdb/208", data_dir / "mitdb/201"
    running.ecgmon(
        "analyze", *sources, tmp_path / "=x.csv", "--fs", 360, "--csv", "--out", tmp_path / "o", check=True
    )
    running.ecgmon("report", sources[0], "--summary", "--out", tmp_path / "r.json", check=True)
    reported, result = (
        json.loads((tmp_path / "r.json").read_text())["summary"]["hrv"],
        ecgmon.analyze(sources[0]),
    )
    overview = pd.read_csv(tmp_path / "o/hrv.csv", index_col="name")
    assert overview.index.tolist() == ["208", "201", "'=x"]
    for figures in (reported, overview.loc["208"].drop("clock").to_dict()):
        as_numbers = {name: np.nan if value is None else value for name, value in figures.items()}
        assert as_numbers == pytest.approx(result.hrv, abs=1e-5, nan_ok=True)
    table = pd.read_csv(tmp_path / "o/208.hrv_5min.csv")
    assert tuple(table.columns) == result.hrv_5min.dtype.names
    assert table.start.tolist() == list(range(0, 1801, 300))
    assert table.rmssd_ms.to_numpy() == pytest.approx(result.hrv_5min["rmssd_ms"], abs=1e-5, nan_ok=True)
