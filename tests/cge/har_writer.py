"""Writes a database as header array files, so that the reader can be tested without licensed data."""

import struct

import numpy as np

from coupler_macro.gtap.database import DIMENSIONS, ELASTICITIES, FLOWS, MOBILITIES
from coupler_macro.gtap.reading import SET_HEADERS


def _record(*fields):
    body = b"".join(struct.pack("<i", field) if isinstance(field, int) else field for field in fields)
    return struct.pack("<i", len(body)) + body + struct.pack("<i", len(body))


def _data(*fields):
    return _record(b"    ", *fields)


def _text(text, width):
    return text.ljust(width).encode()


def _start(name, kind, shape):
    return _record(_text(name.upper(), 4)) + _data(kind, _text("", 70), len(shape), *shape)


def _strings(labels):
    """Two to a record, as long lists are split."""
    chunks = [labels[start : start + 2] for start in range(0, max(len(labels), 1), 2)]
    return b"".join(
        _data(len(chunks) - number, len(labels), len(chunk), *(_text(label, 12) for label in chunk))
        for number, chunk in enumerate(chunks)
    )


def set_header(name, labels):
    return _start(name, b"1CFULL", [len(labels), 12]) + _strings(labels)


def array_header(name, values, axes):
    """`axes` pairs set names with labels. Mostly empty arrays go sparse; others go in a block per slice."""
    shape = [*values.shape, *[1] * (7 - values.ndim)]
    sparse = np.count_nonzero(values) < values.size / 2
    content = _start(name, b"RESPSE" if sparse else b"REFULL", shape)
    names = [_text(set_name, 12) for set_name, _ in axes]
    content += _data(len(dict(axes)), 1, len(axes), _text(name, 12), 1, *names, b"k" * len(axes), 0)
    content += b"".join(_strings(labels) for labels in dict(axes).values())
    if sparse:
        flat = values.ravel("F").astype("<f4")
        total = int(np.count_nonzero(flat))
        content += _data(total, 4, 4, _text("", 80))
        for left, at in zip((2, 1), np.array_split(np.flatnonzero(flat), 2), strict=True):
            content += _data(left, total, len(at), (at + 1).astype("<i4").tobytes(), flat[at].tobytes())
        return content
    slices = values.shape[-1]
    content += _data(2 * slices + 1, 7, *shape)
    for number in range(slices):
        bounds = [[1, size] for size in shape]
        bounds[values.ndim - 1] = [number + 1, number + 1]
        content += _data(2 * (slices - number), *(bound for pair in bounds for bound in pair))
        content += _data(2 * (slices - number) - 1, values[..., number].astype("<f4").tobytes("F"))
    return content


def integer_header(name, values):
    count = len(values)
    return _start(name, b"2IFULL", [count, 1]) + _data(1, count, 1, 1, count, 1, 1, *map(int, values))


def with_lahey_framing(content):
    def size_field(size):
        width = 1 if size < 64 else 2 if size < 16384 else 3
        return (4 * size + width - 1).to_bytes(width, "little")

    framed = b"\xfd"
    while content:
        (size,) = struct.unpack("<i", content[:4])
        record, content = size_field(size) + content[4 : 4 + size], content[8 + size :]
        framed += record + size_field(len(record))[::-1]
    return framed


def write_har(database, folder):
    def header(name):
        values, sets = getattr(database, name), DIMENSIONS[name]
        if name in ("makb", "maks"):
            values, sets = database.make_matrix[name == "maks"], ("sectors", *sets)
        return array_header(name, values, [(SET_HEADERS[each], getattr(database, each)) for each in sets])

    flags = np.array([[own == kind for kind in MOBILITIES] for own in database.mobility], dtype=float)
    parameters = array_header("eflg", flags, [("endw", database.factors), ("endt", MOBILITIES)])
    parameters += integer_header("rdlt", [database.rdlt])
    (folder / "default.prm").write_bytes(parameters + b"".join(map(header, ELASTICITIES)))
    (folder / "basedata.har").write_bytes(b"".join(map(header, FLOWS)))
    sets = (set_header(name, getattr(database, field)) for field, name in SET_HEADERS.items())
    (folder / "sets.har").write_bytes(b"".join(sets))
