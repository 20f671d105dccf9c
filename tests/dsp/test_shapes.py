import pytest

from dsp.beats.shapes import Shapes, choose_dominant


@pytest.mark.parametrize(("times_believed", "dominant"), [(0, 0), (1, 1)])
def test_a_broad_hearts_usual_beat_gives_way_only_to_a_shape_that_was_believed(times_believed, dominant):
    shapes = Shapes.new()
    broad, narrow = shapes.templates[0], shapes.templates[1]
    broad.count = broad.believed_count = 30
    broad.weight, broad.v_probability = 30, 0.95
    narrow.count, narrow.weight, narrow.believed_count = 1, 1, times_believed
    choose_dominant(shapes)
    assert shapes.dominant == dominant
