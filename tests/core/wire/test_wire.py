import io
import zlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace.channels import channels
from headrace.errors import InputError
from headrace.plant import parse_plant
from headrace.wire import batch as batches
from headrace.wire.batch import Clock, Row, encode_batch, most_rows
from headrace.wire.carried import read_carried, write_carried
from headrace.wire.decoding import decode_batch
from headrace.wire.health import DeviceHealth, Health, decode_health, encode_health
from headrace.wire.layout import layout_of
from headrace.wire.link import Link, link_text, parse_link
from headrace.wire.plant_file import digest_of, open_plant_file, seal_plant_file
from headrace.wire.receipt import Outcome, Receipt, open_receipt, seal_receipt
from headrace.wire.signing import MAX_MESSAGE_BYTES, WireError, sign, ticket_of, verify
from headrace.wire.topics import Topic, parse_topic

KEY = bytes(range(32))
CHANNELS = channels(
    parse_plant(
        'id = "a"\ntimezone = "UTC"\ngross_head = "20 m"\nfeeders = [{ id = "ward" }]\n'
        'signals = [{ id = "rain", resolution = 100 }]\n'
        'units = [{ id = "u1", turbine = "pelton", rated_power = "50 kW", design_flow = "1 m3/s" }]'
    )
)
LAYOUT = layout_of(
    CHANNELS[key] for key in ("u1.frequency", "u1.energy", "load", "ward.power", "rain")
)
STEP = (
    st.none()
    | st.integers(-200, 200)
    | st.integers(-40_000, 40_000)
    | st.integers(1 - 2**52, 2**52 - 1)
)


def body_of(count=3, **options):
    rows = [Row(1.8e9 + 10 * n, 10, [5000 + n] * len(LAYOUT.keys)) for n in range(count)]
    return encode_batch(LAYOUT, rows, boot=7, sequence=9, **options)


@given(
    st.lists(st.tuples(st.integers(1, 10**7), st.lists(STEP, min_size=7, max_size=7)), min_size=1)
)
def test_any_rows_come_back_exactly(drawn):
    times = 1_800_000_000_000 + np.cumsum([wait for wait, _ in drawn])
    rows = [
        Row(time / 1000, wait / 1000, steps)
        for time, (wait, steps) in zip(times, drawn, strict=True)
    ]
    batch = decode_batch(encode_batch(LAYOUT, rows, boot=2**63 - 1, sequence=2**32 - 1))
    steps = np.array([row.steps for row in rows], dtype=float).T
    np.testing.assert_allclose(
        batch.values, steps / 10.0 ** np.c_[list(LAYOUT.decimals)], rtol=1e-15
    )
    assert batch.time.tolist() == [row.time for row in rows]
    assert batch.span.tolist() == [row.span for row in rows]


def test_a_batch_describes_itself():
    values = {"u1.frequency": 49.987, "u1.frequency_max": 51, "rain": 1260, "load": float("nan")}
    rows = [Row(1.8e9, 10, LAYOUT.steps(values))]
    body = encode_batch(LAYOUT, rows, boot=7, sequence=9, clock=Clock.UNCERTAIN, backlog=True)
    batch = decode_batch(body)
    known = {key: one[0] for key, one in batch.columns.values.items() if not np.isnan(one[0])}
    assert known == {"u1.frequency": 49.99, "u1.frequency_max": 51, "rain": 1300}
    assert (batch.boot, batch.sequence, batch.clock, batch.backlog) == (7, 9, Clock.UNCERTAIN, True)


def test_every_channel_can_be_sent_and_the_fullest_batch_fits_a_message():
    layout, random = layout_of(CHANNELS.values()), np.random.default_rng(0)
    steps = random.integers(-(2**51), 2**51, (most_rows(layout), len(layout.keys))).tolist()
    rows = [Row(1.8e9 + n, 1, row) for n, row in enumerate(steps)]
    message = sign(KEY, "a", Topic.BATCH, encode_batch(layout, rows, boot=1, sequence=0))
    assert CHANNELS.keys() <= set(decode_batch(verify(KEY, "a", Topic.BATCH, message)).layout.keys)


def test_a_batch_of_the_first_release_still_opens():
    batch = decode_batch(
        bytes.fromhex(
            "010873d9ab4a07000000000000000900000000505c18a3010000030019007ba5f19fa5283133ef19"
            "c37fa652c357ac3c17feb3942716a53032340221432323232612501750ef10468600"
        )
    )
    assert batch.time.tolist() == [1.8e9, 1.8e9 + 10, 1.8e9 + 20]
    assert batch.columns["u1.frequency_max"].tolist() == [50, 50.01, 50.02]


@given(st.sampled_from([1, 3, 40]), st.data())
def test_damaged_bytes_are_refused_or_give_a_sound_batch(count, data):
    body = bytearray(body_of(count))
    for _ in range(data.draw(st.integers(1, 3))):
        place = data.draw(st.integers(0, len(body)))
        body[place : place + data.draw(st.integers(0, 2))] = data.draw(st.binary(max_size=2))
    try:
        batch = decode_batch(bytes(body))
    except WireError:
        return
    assert (np.diff(batch.time) > 0).all()
    assert (batch.span > 0).all()
    assert not np.isinf(batch.values).any()


def test_a_small_batch_cannot_unpack_to_a_large_one():
    header = batches.HEADER.pack(1, batches.DEFLATED, b"", 1, 0, 0, 1, 0)
    with pytest.raises(WireError, match="oversized"):
        decode_batch(header + zlib.compress(bytes(20_000_000), wbits=-15))


@pytest.mark.parametrize(
    ("key", "plant", "topic", "extra", "reason"),
    [
        (bytes(32), "a", Topic.BATCH, b"", "forged"),
        (KEY, "b", Topic.BATCH, b"", "forged"),
        (KEY, "a", Topic.RECEIPT, b"", "forged"),
        (KEY, "a", Topic.BATCH, b"x", "forged"),
        (KEY, "a", Topic.BATCH, bytes(MAX_MESSAGE_BYTES), "oversized"),
    ],
    ids=["key", "plant", "topic", "body", "size"],
)
def test_a_signature_binds_key_plant_topic_and_body(key, plant, topic, extra, reason):
    with pytest.raises(WireError, match=reason):
        verify(key, plant, topic, extra + sign(KEY, "a", Topic.BATCH, b"rows"))


def test_no_old_receipt_fits_the_same_rows_sent_again():
    assert len({ticket_of(sign(KEY, "a", Topic.BATCH, body_of())) for _ in range(3)}) == 3


def test_a_receipt_hides_a_new_key_from_the_broker():
    receipt = Receipt(b"12345678", 1.8e9, "0badf00d", Outcome.REFUSED, "भविष्य", b"k" * 32)
    message = seal_receipt(KEY, "a", receipt)
    assert open_receipt(KEY, "a", message) == receipt
    assert b"kkkk" not in message


def test_health_and_plant_files_come_back():
    health = Health(version="1", devices={"plc": DeviceHealth(errors=2, problem="no\0 answer")})
    assert decode_health(encode_health(health)).devices["plc"].problem == "no answer"
    sealed = seal_plant_file(KEY, "a", b"12345678", 'name = "गल्कोट"')
    assert open_plant_file(KEY, "a", sealed) == (b"12345678", 'name = "गल्कोट"')
    assert digest_of("a\r\nb\r\n") == digest_of("a\nb") != digest_of("a\nc")
    with pytest.raises(WireError, match="malformed"):
        decode_health(b"\1" + bytes(8) + zlib.compress(b'{"version": 3}', wbits=-15))


def test_topics():
    assert parse_topic(Topic.HEALTH.of("galkot")) == ("galkot", Topic.HEALTH)
    assert parse_topic("headrace/galkot/up/other") is None


def test_a_link_file_comes_back_and_its_secrets_are_never_shown():
    link = Link("a", "mqtts://hub", KEY, "a", 'p"\\ss', "-----BEGIN\nAA\n", "0badf00d")
    assert parse_link(link_text(link)) == link
    assert "ss'" not in repr(link)
    for faulty, place in (
        (replace(link, key=KEY[1:]), "key"),
        (replace(link, broker="hub"), "broker"),
    ):
        with pytest.raises(InputError, match=f"a.link: {place}: "):
            parse_link(link_text(faulty), "a.link")


def test_a_link_files_format_is_read_as_a_plant_files_is():
    link = Link("a", "mqtts://hub", KEY)

    def with_format(version):
        return parse_link(link_text(link).replace("format = 1", f"format = {version}"))

    assert with_format('"1"') == link
    for version, cause in (("2", "newer"), ('"2"', "newer"), ("true", "whole"), ("0", "whole")):
        with pytest.raises(InputError, match=cause):
            with_format(version)


def test_a_carried_file_that_was_cut_short_gives_what_is_whole_and_says_so():
    write_carried(file := io.BytesIO(), "a", [b"one", b"two"])
    assert list(read_carried(io.BytesIO(file.getvalue()), "usb")[1]) == [b"one", b"two"]
    _, messages = read_carried(io.BytesIO(file.getvalue()[:-5]), "usb")
    assert next(messages) == b"one"
    with pytest.raises(InputError, match="usb: cut short or damaged after 1"):
        next(messages)
