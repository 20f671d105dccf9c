"""The one decision on whether a wave is a heartbeat. docs/detection.md shows it as a table."""

from dsp.beats.finder import Finder
from dsp.beats.march import PULSE, SMALL_WAVE, SPIKY_HZ, is_at, is_qrs
from dsp.beats.own import KNOWN_AFTER_BEATS
from dsp.beats.shapes import Shapes, aligned, outline
from dsp.beats.timing import Timing
from dsp.clock import FS_HZ
from dsp.cues import RhythmCues
from dsp.kernel import kernel

# A doubted beat is reported, but only a believed one ends a silence or makes the rate.
BELIEVED, DOUBTED, NO_BEAT = range(3)

# Odds, as logits. A beat is reported at under even odds, as a missed one is a false pause.
_REPORTED_LOGIT, _REPORTED_IN_NOISE_LOGIT = -1.9, -0.5
_BELIEVED_LOGIT = 0.7
_CLEAN_LOGIT = -1.5  # of noise
_T_WAVE_OVER_SAMPLES = round(0.45 * FS_HZ)
# A patient's beats correlate better than this with each other, and breathing changes their size less.
_OWN_LIKENESS, _FAR_SMALLER = 0.93, 0.5
# A P wave is under this share of the QRS.
_P_WAVE_SHARE = 0.25
# Where this share of the trace is missing, a shape is familiar once it has been believed this often.
_CHOPPED_SHARE, _FAMILIAR_AFTER_BEATS = 0.25, 3
# For the classic detector. Few beats come this soon, in seconds and as a share of the usual interval.
_SOONEST_S, _SOONEST_SHARE = 0.415, 0.37
# A wave is early before this share of the usual interval.
_DUE_SHARE = 0.85
# Shares of the steepest slope of the patient's beat.
_LESS_STEEP, _FAR_LESS_STEEP = 0.8, 0.25
# Noise at these odds makes waves that correlate less than this with the patient's beat.
_NOISY_LOGIT, _STRANGE_LIKENESS = 0.6, 0.78


@kernel
def decide(finder: Finder, shapes: Shapes) -> int:
    """What the wave in hand is taken for."""
    if _marches_as_qrs(finder, shapes):
        return BELIEVED
    if finder.heartbeat_logit > _BELIEVED_LOGIT and not _may_be_made_by_gaps(finder, shapes):
        return BELIEVED
    if finder.position < _T_WAVE_OVER_SAMPLES:  # a source may begin in mid-beat
        return NO_BEAT
    is_clean = finder.inputs.lasting_noise_logit < _CLEAN_LOGIT
    return (
        DOUBTED
        if finder.beat_logit > (_REPORTED_LOGIT if is_clean else _REPORTED_IN_NOISE_LOGIT)
        else NO_BEAT
    )


@kernel
def decide_classic(finder: Finder, shapes: Shapes, timing: Timing, cues: RhythmCues, lead: int) -> int:
    """The same for the classic detector, of a wave that Pan–Tompkins has found in this lead."""
    march, own = finder.marches[lead], finder.own
    if _marches_as_qrs(finder, shapes):
        return BELIEVED
    is_own = (
        shapes.likeness[shapes.dominant] > _OWN_LIKENESS
        and shapes.templates[shapes.dominant].believed_count > 0
    )
    height, slope, _ = outline(aligned(shapes, shapes.best, lead))
    if height < _P_WAVE_SHARE * own.heights[lead] or _is_stray(finder, shapes, timing, cues, slope, lead):
        return NO_BEAT
    if is_at(march, finder.position) and march.kind in (PULSE, SMALL_WAVE) and not is_own:
        return NO_BEAT if own.count or march.kind == PULSE else DOUBTED
    if _is_familiar(shapes) and cues.vf_logit < 0 and not _may_be_cut_hum(finder):
        return BELIEVED
    is_clean = max(cues.noise_logit, cues.vf_logit) < _CLEAN_LOGIT
    return BELIEVED if is_clean and not _may_be_made_by_gaps(finder, shapes) else DOUBTED


@kernel
def _is_stray(
    finder: Finder, shapes: Shapes, timing: Timing, cues: RhythmCues, slope: float, lead: int
) -> bool:
    """A T wave or an artefact between two beats. Only an early wave can be one, so no rhythm is lost."""
    rr_s, own_slope = (finder.position - finder.last_position) / FS_HZ, finder.own.slopes[lead]
    if finder.own.count < KNOWN_AFTER_BEATS or rr_s > _DUE_SHARE * min(timing.sinus_s, timing.median_s):
        return False
    is_soonest = rr_s < min(_SOONEST_S, _SOONEST_SHARE * timing.sinus_s)
    is_strange = cues.noise_logit > _NOISY_LOGIT and shapes.likeness[shapes.dominant] < _STRANGE_LIKENESS
    is_blunt = slope < (_LESS_STEEP if is_soonest else _FAR_LESS_STEEP) * own_slope
    return bool(is_blunt or (is_strange and cues.vt_logit < 0))


@kernel
def _marches_as_qrs(finder: Finder, shapes: Shapes) -> bool:
    for lead in range(shapes.lead_count):
        march = finder.marches[lead]
        if is_qrs(march) and is_at(march, finder.position) and not _may_be_left_behind(finder, shapes, lead):
            return True
    return False


@kernel
def _is_familiar(shapes: Shapes) -> bool:
    is_known = shapes.templates[shapes.best].believed_count >= _FAMILIAR_AFTER_BEATS
    return bool(is_known and shapes.likeness[shapes.best] > _OWN_LIKENESS)


@kernel
def _may_be_cut_hum(finder: Finder) -> bool:
    return finder.inputs.at_gap > 0 and finder.is_hum_sized


@kernel
def _may_be_made_by_gaps(finder: Finder, shapes: Shapes) -> bool:
    """Among gaps, a wave of VF stands alone as a beat does. Only a familiar shape is proof."""
    is_chopped = finder.by_gap and finder.inputs.gap_share > _CHOPPED_SHARE
    return _may_be_cut_hum(finder) or (is_chopped and not _is_familiar(shapes))


@kernel
def _may_be_left_behind(finder: Finder, shapes: Shapes, lead: int) -> bool:
    """Whether it may be a pulse or a P wave that goes on after the patient's own beats have stopped."""
    march, own = finder.marches[lead], finder.own
    unlike = own.count >= KNOWN_AFTER_BEATS and shapes.lead_likeness[shapes.dominant, lead] < _OWN_LIKENESS
    return unlike and (march.edge_hz > SPIKY_HZ or march.height < _FAR_SMALLER * own.heights[lead])
