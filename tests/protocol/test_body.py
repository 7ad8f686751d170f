import math
import zlib
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from widra_sdr.errors import InputError
from widra_sdr.protocol.body import Codec, Message, Record
from widra_sdr.protocol.link import LinkSettings

MODULUS = 2**24
CODEC = Codec(LinkSettings(), MODULUS)

# Written out from the table in docs/protocol.md. Stations of every release must go on understanding it.
RESPONSE = Message(
    is_request=False,
    sender=bytes.fromhex("020000000002"),
    recipient=bytes.fromhex("020000000001"),
    seq=0x012345,
    seed=0xBEEF,
    closing=True,
    heard=frozenset({0x012344, 0x012342}),
    oldest=0x012341,
    records={0x012343: Record(1.000116, 1.0, math.pi / 2, 2.0, math.pi, 7)},
)
RESPONSE_OCTETS = bytes.fromhex(
    "e000 0000 020000000001 020000000002 025769440001 5034"
    "7f 3aa3f8 d1 06 452301 efbe 0500 04"
    "02 07 0000002d310100 00001009 0040 0080 0084" + "00" * 20
)


def test_a_frame_has_the_documented_layout():
    mpdu = CODEC.encode(RESPONSE)
    assert mpdu == RESPONSE_OCTETS + zlib.crc32(RESPONSE_OCTETS).to_bytes(4, "little")
    assert CODEC.decode(mpdu, 0, 0.0) == RESPONSE


@given(
    seq=st.integers(300, 2**40),
    age=st.integers(1, 255),
    heard_ages=st.frozensets(st.integers(20, 35)),
    heard_s=st.floats(0, 3e5),
    phase_rad=st.floats(-10, 10),
    magnitude=st.floats(1e-9, 1e9),
)
def test_a_message_survives_the_air_across_wraps(seq, age, heard_ages, heard_s, phase_rad, magnitude):
    record = Record(heard_s - 116e-6, heard_s, phase_rad, magnitude, -phase_rad, 3)
    heard = frozenset(seq - heard_age for heard_age in heard_ages)
    sent = Message(True, b"\x02" * 6, b"\xff" * 6, seq, 9, False, heard, seq - age, {seq - age: record})
    got = CODEC.decode(CODEC.encode(sent), seq - 1000, heard_s - 100)
    assert (got.seq, got.heard, got.oldest, got.is_request) == (seq, heard, seq - age, True)
    copy = got.records[seq - age]
    assert copy.heard_s == pytest.approx(heard_s, rel=1e-15, abs=1e-12)
    assert copy.sent_s == pytest.approx(record.sent_s, rel=1e-15, abs=1e-12)
    assert abs(math.remainder(copy.phase_rad - phase_rad, math.tau)) < 5e-5
    assert copy.magnitude == pytest.approx(magnitude, rel=4e-4)


@given(st.binary(max_size=100))
def test_other_frames_are_not_messages(mpdu):
    assert CODEC.decode(mpdu, 0, 0.0) is None


@given(st.binary(min_size=52, max_size=52))
def test_any_content_behind_our_header_decodes_within_bounds(content):
    message = CODEC.decode(RESPONSE_OCTETS[:29] + content, 0, 0.0)
    assert 0 <= message.seq < MODULUS
    assert all(seq < message.seq and math.isfinite(r.magnitude) for seq, r in message.records.items())


@pytest.mark.parametrize("link", [{"mcs": 0}, {"data_symbols": 2}, {"mcs": 9, "data_symbols": 50}])
def test_a_frame_of_the_wrong_size_is_refused_naming_the_key(link):
    with pytest.raises(InputError, match=r"link\.data_symbols"):
        Codec(LinkSettings(**link), MODULUS)


def test_the_longest_turnaround_fits_a_record():
    link = LinkSettings(bandwidth_mhz=80, mcs=0, data_symbols=30)
    codec, record = Codec(link, MODULUS), Record(1.0, 1.0 + 1.4e-3, 0.0, 1.0, 0.0, 0)
    mpdu = codec.encode(replace(RESPONSE, records={RESPONSE.seq - 1: record}))
    assert codec.decode(mpdu, 0, 0.0).records[RESPONSE.seq - 1].sent_s == pytest.approx(1.0, abs=1e-12)
