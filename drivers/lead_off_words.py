"""Telling whether a sketch's own words report a loose lead."""

import re
import unicodedata
from functools import lru_cache

_MARK = re.compile(r"(?:.*[ \t,;:])?!+")  # SparkFun's "!", alone or after a time stamp
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_TOKEN = re.compile(r"[a-z]+|\d+")
_RUN_TOGETHER = re.compile(r"\b(leads?|electrodes?|is)(off|on)\b")

# Stems in English, Spanish, Portuguese, French, Italian, German, Dutch and Indonesian.
_PART = re.compile(
    r"\b(?:leads?|ele[ck]?t+rod\w*|pads?|patch(?:es)?|probes?|sensor\w*|straps?|cables?|kabel|wires?"
    r"|[ck]onta[ck]?t+o?s?|skin|fingers?|patient|deriva\w+|ra|la|ll|rl|e[ck]g|signal)\b"
)
_ELECTRODE = re.compile(r"\b(?:leads?|ele[ck]?t+rod\w*|pads?)\b")
_LOOSE = re.compile(
    r"\b(?:off|loose|lost|d[ie]s?con+e[cx]\w*|decon+ect\w*|debranch\w*|detach\w*|unplug\w*|unattached"
    r"|unconnected|removed|lifted|fell|fallen|floating|missing|re(?:attach|connect|place)"
    r"|s[uo]e?lt[oa]s?|scollegat\w|staccat\w|ab|los|lose|locker|getrennt|(?:ter)?lepas"
    r"|(?:not|no|nao|non|nicht|niet|tidak)(?: \w+)? (?:on|ok|con+e[cx]\w*|attached|detected|placed|worn"
    r"|verbunden|terpasang)|(?:no|poor|bad|sin|sem|kein) (?:\w+ )?"
    r"(?:[ck]onta\w+|leads?|ele[ck]?t+rod\w*|pads?|signal|e[ck]g))\b"
)
# These say too little of a sensor or a cable, which may be another one than the ECG's.
_TROUBLE = re.compile(
    r"\b(?:err\w*|fail\w*|fault\w*|fehler|problem\w*|bad|poor|open|check|attach|connect|place|adjust"
    r"|verifi\w+|revis\w+|pr(?:u|ue)fen|periksa|cek|warning)\b"
)
_ALONE = re.compile(r"(?:lo|loff|lod|lo (?:plus|minus|p|m|n)|off|disconnected|not connected)(?: \w+)?")
_DENIED = re.compile(
    r"\b(?:(?:no|not) (?:leads? off|errors?|faults?|problems?|loose|off)|detection|detector|enabled|disabled"
    r"|cleared|resolved|restored|reconnected|threshold|pins?)\b"
    r"|\b(?:0|false|no|none|ok|passed|good|low)$"
)

_OFF_FLAG = re.compile(
    r"(?:is |e[ck]g )?(?:lo|lod|loff|lo ?(?:plus|minus|pos|neg|[pmn12])|off|loose|disconnected|detached)"
    r"(?: flag| status| state| [12])?"
)
_ON_FLAG = re.compile(
    r"(?:is |has )?(?:(?:leads?|electrodes?|pads?|skin|sensor) (?:on|ok|connected|attached|contact)"
    r"|contact(?: ok)?|connected|attached|worn|on body)"
)


@lru_cache(maxsize=256)  # a sketch repeats its words for every sample
def reports_lead_off(text: str) -> bool:
    """True of `!`, `Leads off`, `Check electrodes` and `LO: 1`; not of `Leads on` or `Lead off: 0`."""
    text = text.strip()
    if _MARK.fullmatch(text):
        return True
    words = _words(text)
    if _DENIED.search(words):
        return False
    return bool(
        _ALONE.fullmatch(words)
        or (_PART.search(words) and _LOOSE.search(words))
        or (_ELECTRODE.search(words) and (_TROUBLE.search(words) or text.startswith("!")))
    )


@lru_cache(maxsize=256)
def flag_value_when_off(name: str) -> bool | None:
    """What a field of this name holds while a lead is off: True for `lo`, False for `leads_on`.

    None if the name is not that of a lead-off flag.
    """
    words = _words(name)
    if _ON_FLAG.fullmatch(words):
        return False
    if _OFF_FLAG.fullmatch(words) or (_ELECTRODE.search(words) and reports_lead_off(name)):
        return True
    return None


def _words(text: str) -> str:
    """Lower case without accents or marks, with `leadsOff` and `LEADS_OFF` taken apart."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    words = " ".join(_TOKEN.findall(_CAMEL_HUMP.sub(" ", plain.replace("n't", " not")).lower()))
    return _RUN_TOGETHER.sub(r"\1 \2", words)
