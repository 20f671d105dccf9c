"""The peculiarities of each binary protocol."""

import math
import struct

import pytest

from drivers.protocols import PROTOCOLS
from drivers.source import SampleState, SourceError
from tests.support.wire import (
    bitalino_frame,
    chords_frame,
    cyton_frame,
    decode,
    frames,
    p2_frame,
    protocentral_envelope,
    protocentral_frame,
    values_of,
    wave,
)

VALUES = wave(100)


def stream(framer, values=VALUES, **options):
    return b"".join(framer(index, value, **options) for index, value in enumerate(values))


class TestP2:
    STALE = b"".join(p2_frame(index, 900) for index in range(203, 210))
    STUCK = p2_frame(0, 512, switches=2) * 376

    def test_stale_and_stuck_frames_at_the_start_are_dropped(self):
        opening = self.STALE[5:] + self.STALE + self.STUCK + bytes(22)
        assert values_of(decode("p2", opening + stream(p2_frame))) == VALUES

    def test_a_counter_stuck_after_a_restart_is_no_data_and_not_a_flat_line(self):
        block = decode("p2", stream(p2_frame) + self.STUCK + stream(p2_frame))
        assert block.states[100:477].tolist() == [SampleState.NO_DATA] * 377
        assert values_of(block)[477:] == VALUES[1:]

    def test_a_value_over_ten_bits_is_refused(self):
        assert values_of(decode("p2", stream(p2_frame, [*VALUES, 0xA55A, *VALUES])))[100] is None

    def test_another_channel_can_be_chosen(self):
        assert set(values_of(decode("p2", stream(p2_frame), lead="ch3"))) == {502}
        with pytest.raises(SourceError, match="ch6"):
            decode("p2", stream(p2_frame), lead="6")


class TestCyton:
    def test_a_daisy_is_seen_though_its_open_inputs_hum(self):
        mixed = [round(50_000 * math.sin(1.26 * index)) if index % 2 == 0 else 900 for index in range(400)]
        assert set(values_of(decode("cyton", stream(cyton_frame, mixed)))) == {900}

    def test_a_daisy_that_shows_only_later_gives_no_signal_and_says_why(self):
        hum = [round(50_000 * math.sin(1.26 * index)) for index in range(1000)]
        decoder = PROTOCOLS["cyton"].decoder(None)
        block = decoder.feed(
            stream(cyton_frame, [900 if i > 400 and i % 2 else v for i, v in enumerate(hum)])
        )
        assert "no Daisy seen" in decoder.title
        assert not block.states[:400].any()
        assert (block.states[700:] == SampleState.NO_DATA).all()
        assert "a Daisy is fitted" in decoder.problem

    def test_negative_values_and_any_footer_are_read(self):
        values = [-40_000 * value // 10 for value in VALUES]
        assert values_of(decode("cyton", stream(cyton_frame, values, footer=0xC6))) == values

    def test_the_scale_is_that_of_gain_24(self):
        assert 1000 / PROTOCOLS["cyton"].decoder(None).counts_per_mv == pytest.approx(0.02235, rel=1e-3)

    @pytest.mark.parametrize("value", [2**23 - 1, -(2**23), 0])
    def test_an_open_or_switched_off_input_is_lead_off(self, value):
        assert decode("cyton", stream(cyton_frame, VALUES + [value] * 250)).states[-1] == SampleState.LEAD_OFF

    @pytest.mark.parametrize(("lead", "first"), [("ch1", 1), ("ch9", 2)])
    def test_a_daisy_halves_the_rate(self, lead, first):
        mixed = [value + 300_000 * (index % 2) for index, value in enumerate(VALUES)]
        decoder = PROTOCOLS["cyton"].decoder(lead)
        assert values_of(decoder.feed(stream(cyton_frame, mixed))) == mixed[first::2]
        assert decoder.usual_fs_hz == 125


class TestChords:
    @pytest.mark.parametrize("channels", [1, 3, 6, 8, 16])
    def test_the_frame_length_comes_from_the_spacing(self, channels):
        assert values_of(decode("chords", stream(chords_frame, channels=channels))) == VALUES

    def test_sync_bytes_inside_the_data_do_no_harm(self):
        values = [0xC77C] * 50
        assert values_of(decode("chords", stream(chords_frame, values)[3:])) == values[1:]

    def test_two_short_frames_are_not_taken_for_a_long_one(self):
        sent = frames("chords", VALUES)
        for index in (5, 11, 17):
            sent[index] = b"\0" + sent[index][1:]
        assert values_of(decode("chords", b"".join(sent))) == VALUES[18:]


class TestProtoCentral:
    @pytest.mark.parametrize(
        ("payload", "value"),
        [
            (struct.pack("<h6x", -300), -300),
            (struct.pack("<h7x", -300), -300),
            (struct.pack("<i8x", (-75 << 16) | 3), -297),
            (struct.pack("<i8x", (75 << 16) | 2), 302),
            (struct.pack("<h15x3B", -300, 80, 120, 0), -300),
            (struct.pack("<i18x", -76800), -76800),
        ],
    )
    @pytest.mark.parametrize("footer", [b"\x00\x0b", b"\x0b"])
    def test_each_layout_is_told_by_its_length(self, payload, value, footer):
        data = b"Initialization is done\r\n" + protocentral_envelope(payload, footer=footer) * 5
        assert values_of(decode("protocentral", data)) == [value] * 5

    @pytest.mark.parametrize(
        "pack",
        [
            lambda code, index: (code >> 2 << 16) | code % 4,
            lambda code, index: code << 6,
            lambda code, index: code << 6 | 0b000111 | (index % 3 == 0) << 4,
            lambda code, index: code,
        ],
        ids=["old MAX30003", "2025 MAX30003", "2025 MAX30003 with tags", "MAX30001"],
    )
    @pytest.mark.parametrize("offset", [-500, 0, 90_000])
    def test_each_packing_of_a_breakout_gives_the_chips_code(self, pack, offset):
        codes = [value + offset for value in VALUES]
        words = [struct.pack("<i8x", pack(code, index)) for index, code in enumerate(codes)]
        assert values_of(decode("protocentral", *map(protocentral_envelope, words))) == codes

    def test_a_flat_start_is_seen_and_does_not_settle_the_packing(self):
        words = [struct.pack("<i8x", code << 6) for code in [0] * 100 + VALUES]
        assert values_of(decode("protocentral", *map(protocentral_envelope, words[:100]))) == [0] * 100
        assert values_of(decode("protocentral", *map(protocentral_envelope, words)))[101:] == VALUES[1:]

    def test_batches_are_unpacked_and_pulse_frames_skipped(self):
        batch = protocentral_envelope(struct.pack("<8i18x", *range(1, 9)), kind=3)
        pulse = protocentral_envelope(bytes(19), kind=4)
        assert values_of(decode("protocentral", (batch + pulse) * 3)) == list(range(1, 9)) * 3

    def test_the_status_byte_of_a_healthypi_4_is_lead_off(self):
        data = protocentral_envelope(struct.pack("<h17xB", 0, 0b100)) * 5
        assert decode("protocentral", data).states.tolist() == [SampleState.LEAD_OFF] * 5

    def test_only_a_long_run_of_zeros_is_lead_off(self):
        block = decode("protocentral", stream(protocentral_frame, [0] * 60 + VALUES + [0] * 125 + [7]))
        assert not block.states[:160].any()
        assert block.states[-2:].tolist() == [SampleState.LEAD_OFF, SampleState.OK]

    def test_an_absurd_length_swallows_nothing(self):
        assert (
            values_of(decode("protocentral", b"\x0a\xfa\xff\x7f\x02" + stream(protocentral_frame))) == VALUES
        )


class TestBitalino:
    def test_the_test_encoder_agrees_with_known_frames(self):
        assert (bitalino_frame(1, 496) + bitalino_frame(2, 713)).hex() == "c0c71d24cb2b"

    @pytest.mark.parametrize("others", [[], [3], [3, 4], [3, 4, 5], [3, 4, 5, 6]])
    def test_a2_is_found_among_several_channels(self, others):
        data = b"".join(bitalino_frame(index, 1023, value, *others) for index, value in enumerate(VALUES))
        assert values_of(decode("bitalino", data)) == VALUES

    def test_a_flipped_bit_fails_the_crc(self):
        data = bytearray(stream(bitalino_frame))
        data[3 * 50 + 1] ^= 0x08
        assert values_of(decode("bitalino", bytes(data))) == [*VALUES[:50], None, *VALUES[51:]]
