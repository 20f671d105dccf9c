import pytest

from drivers.lead_off_words import flag_value_when_off, reports_lead_off

LOOSE = (
    "!|1234,!|Leads off!|LEADS_OFF|leadoff|leadsOff|Lead-off detected|! Check electrodes|LO|LO+|LO: 1"
    "|ECG lead error: see that the leads are on|Electrode disconnected|Leads not connected|No contact"
    "|Please attach the pads|Sensor isn't connected|RA lead is loose|Lead 2 off|lead off = true|No signal"
    "|Electrodos desconectados|Elektrode ab|Électrode débranchée|Elektroda lepas|⚠ Poor skin contact"
)
OTHER = (
    "Leads on|Leads connected|Electrodes OK|Lead off: 0|leads_off=false|Lead-off detection enabled|Lead II"
    "|No lead off|WiFi disconnected|MQTT connection lost|Starting ECG monitor!|BPM: 72|512|LED off|LO: 0|"
    "|Electrode check passed|time,ecg"
)


@pytest.mark.parametrize("text", LOOSE.split("|"))
def test_a_loose_lead_is_understood_in_any_wording(text):
    assert reports_lead_off(text)


@pytest.mark.parametrize("text", OTHER.split("|"))
def test_other_messages_report_no_loose_lead(text):
    assert not reports_lead_off(text)


@pytest.mark.parametrize(
    ("names", "when_off"),
    [
        ("lo LO+ loPlus lo_minus leadOff leads_off is_lead_off lead_error electrodeLoose off", True),
        ("leads_on leadsOk connected contact electrodes_attached", False),
        ("ecg lead lead2 t low value offset", None),
    ],
)
def test_a_flag_is_known_by_its_name(names, when_off):
    assert {name: flag_value_when_off(name) for name in names.split()} == dict.fromkeys(
        names.split(), when_off
    )
