import re
import tomllib
from pathlib import Path

import msgspec
import pytest

from monitor.common.errors import UserError
from monitor.settings import Settings, load_settings

TEXT = """# Bett am Fenster, geändert
bed = "icu-3"

[limits]
pause_s = 2.2
off = ["couplet"]
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "settings.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_settings(path)

    return load


@pytest.mark.parametrize(
    "content",
    [
        *(
            TEXT.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850")
        ),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace("[limits]", "[Limits]").replace("pause_s", "PAUSE_S").replace("couplet", "Couplet"),
    ],
    ids=range(10),
)
def test_every_way_of_saving_gives_the_same_settings(load, content):
    settings = load(content)
    assert (settings.bed, settings.limits.pause_s, settings.limits.off) == ("icu-3", 2.2, ("couplet",))


@pytest.mark.parametrize(
    ("content", "named"),
    [
        ("[limits]\nhr_hi_bpm = 100", "'hr_hi_bpm' in [limits] is no setting; the nearest is hr_high_bpm"),
        ("hr_high_bpm = 100", "move it under [limits]"),
        ("[limits]\nbed = 'a'", "move it to the top"),
        ("[limits]\nasystole_s = 60", "asystole_s is 60 but must be from 3 to 10"),
        ("[limits]\nasystole_s = nan", "asystole_s is nan"),
        ("[limits]\nhr_low_bpm = 130", "hr_low_bpm must be under hr_high_bpm"),
        ("[limits]\noff = ['vf']", "the vf alarm cannot be switched off"),
        ("[limits]\noff = ['ASYSTOLE']", "the asystole alarm cannot be switched off"),
        ("[limits]\nvt_beats = 'five'", "limits.vt_beats has the wrong kind of value"),
        ("[limits]\nvt_beats = 4\nVT_BEATS = 5", "vt_beats in [limits] is given twice"),
        ("[limits]\npause_s = 2,5", "write decimals with a point"),
        ("[limits]\npause_s = 2;", "line 2"),
        ("bed = “a”", "use straight quotes"),
        ("bed = icu", "put text in quotes"),
        ("bed = 'a/b'", "leave out /"),
        ("bed = 'Süd'".encode("cp1252"), "save the file as UTF-8"),
        ("[announcing]\naudio_pause_s = 0", "audio_pause_s is 0"),
        ("[announcing]\nlatch_s = -1", "latch_s is -1"),
        ("[recording]\nmax_mb = -1", "max_mb is -1"),
        ("[mqtt]\nurl = 'nonsense'", "mqtt://HOST"),
        ("limits = 3", "limits has the wrong kind of value"),
        pytest.param("x = " + "[" * 5000, "nested too deeply", id="nested"),
        pytest.param(bytes(range(256)), "is not TOML", id="binary"),
        pytest.param("#" * 100_000, "more than 64 kB", id="large"),
    ],
)
def test_a_mistake_is_named(load, content, named):
    with pytest.raises(UserError, match=re.escape(named)):
        load(content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(UserError, match=r"gone\.toml"):
        load_settings(tmp_path / "gone.toml")


def test_the_manual_lists_every_default(load):
    page = (Path(__file__).parents[3] / "docs" / "settings.md").read_text(encoding="utf-8")
    listing = re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]
    assert load(listing) == Settings()
    uncommented = tomllib.loads(re.sub(r"(?m)^# ", "", listing))
    for table in ("limits", "announcing", "recording"):
        assert uncommented[table].keys() == msgspec.to_builtins(Settings())[table].keys()
