"""The PhysioNet records that the tests, the benchmarks and the training use: `make data` fetches them."""

from pathlib import Path

from replay.physionet import data_folder

_BESIDE_THE_CLONE = Path(__file__).parents[3] / "shared" / "data"


def find_data() -> Path:
    """ECGMON_DATA, else ../shared/data if there is one, else the folder that `make data` fills."""
    return data_folder(_BESIDE_THE_CLONE if _BESIDE_THE_CLONE.is_dir() else None)
