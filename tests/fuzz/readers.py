"""What is fuzzed. A reader may refuse its bytes with InputError; anything else is a finding."""

import io
from pathlib import Path

import numpy as np

from headrace.channels import channels
from headrace.plant import load_plant, parse_plant
from headrace.plant.file import decode_plant_text
from headrace.wire import batch, carried, health, link, plant_file, receipt
from headrace.wire.decoding import decode_batch
from headrace.wire.layout import layout_of
from headrace.wire.signing import deflate, inflate, sign
from headrace.wire.topics import Topic
from headrace_audit.logs import LogOptions, read_logs
from headrace_audit.tables import TableOptions, TimeOptions, Upload

EXAMPLES = Path(__file__).parents[2] / "examples"
PLANT = load_plant(EXAMPLES / "galkot.toml")
ALPINE_PLANT = PLANT.model_copy(update={"timezone": "Europe/Zurich"})
KEY = bytes(32)
LOG_OPTIONS = [
    LogOptions(),
    LogOptions(map=("2=u1.power",), times=TimeOptions(order="dmy", start="2024-03-01")),
    LogOptions(map=("2=u1.energy", "1=time"), interval_end=True, average_repeats=True),
    LogOptions(pivot="2", times=TimeOptions(calendar="bs")),
    LogOptions(where=("2=a",), table=TableOptions(header_row=1, decimal="comma")),
]


def logs(data):
    """The first byte picks the options, and a form feed parts one file from the next."""
    files = [Upload(f"{n}.csv", part) for n, part in enumerate(data[1:].split(b"\f", 2))]
    log = read_logs(ALPINE_PLANT, files, LOG_OPTIONS[sum(data[:1]) % len(LOG_OPTIONS)])
    assert np.isfinite(log.columns.time).all()
    assert (np.diff(log.columns.time) > 0).all()
    for values in log.columns.values.values():
        assert len(values) == log.rows
        assert not np.isinf(values).any()


def log_seeds():
    from tests.audit.reading import test_text_files, test_times

    files = [*test_text_files.SAVED_AGAIN.values()]
    files += [test_times.log_with(*way) for way in test_times.WAYS.values()]
    files.append("t,tag,value\n" + "2080-01-01,u1.power,1\n2080-01-01,a,2\n2080-01-02,load,2\n")
    whole = [file if isinstance(file, bytes) else file.encode() for file in files]
    short = [b"\n".join(file.split(b"\n")[:8])[:400] for file in whole]
    short += [short[0] + b"\f" + file for file in short[-12:]]
    return [bytes([option]) + file for file in short for option in range(len(LOG_OPTIONS))]


def plant(data):
    layout_of(channels(parse_plant(decode_plant_text(data, "plant.toml"))).values())


def plant_seeds():
    return [path.read_bytes() for path in EXAMPLES.rglob("*.toml")]


def batches(data):
    decoded = decode_batch(data)
    assert (np.diff(decoded.time) > 0).all()
    assert decoded.values.shape == (len(decoded.layout.keys), len(decoded))
    assert not np.isinf(decoded.values).any()


def batch_seeds():
    layout = layout_of(list(channels(PLANT).values())[10:16])
    rows = [batch.Row(1.7e9 + n, 1, layout.steps({"u1.power": n**5})) for n in range(6)]
    bodies = [batch.encode_batch(layout, rows[:n], boot=1, sequence=0) for n in (1, 2, 6)]
    return bodies + [_unpacked(body) for body in bodies if body[1] & batch.DEFLATED]


def _unpacked(body):
    header = bytearray(body[: batch.HEADER.size])
    header[1] &= ~batch.DEFLATED
    return bytes(header) + inflate(body[batch.HEADER.size :], 2**16)


def messages(data):
    """Signed and packed as a peer with the key would, so that the bytes reach the decoders."""
    body = data[1:]
    match sum(data[:1]) % 6:
        case 0:
            health.decode_health(bytes([health.VERSION]) + bytes(8) + deflate(body))
        case 1:
            health.decode_health(body)
        case 2:
            receipt.open_receipt(KEY, "p", sign(KEY, "p", Topic.RECEIPT, body))
        case 3:
            plant_file.open_plant_file(KEY, "p", sign(KEY, "p", Topic.PLANT_FILE, body))
        case 4:
            list(carried.read_carried(io.BytesIO(body), "file")[1])
        case 5:
            link.parse_link(body.decode(errors="replace"))


def message_seeds():
    report, spool = health.Health(version="1", problems=("a",), clock_offset_s=1), io.BytesIO()
    carried.write_carried(spool, "p", [b"one", b"two"])
    bodies = [
        report.model_dump_json().encode(),
        health.encode_health(report),
        receipt.seal_receipt(KEY, "p", receipt.Receipt(bytes(8), 1.7e9, "00" * 4, new_key=KEY)),
        plant_file.seal_plant_file(KEY, "p", bytes(8), "id = 'p'")[:-12],
        spool.getvalue(),
        link.link_text(link.Link("p", "mqtts://localhost:8883", KEY, "p", "word")).encode(),
    ]
    return [bytes([kind]) + body for kind, body in enumerate(bodies)]


READERS = {
    "logs": (logs, log_seeds),
    "plant": (plant, plant_seeds),
    "batches": (batches, batch_seeds),
    "messages": (messages, message_seeds),
}
