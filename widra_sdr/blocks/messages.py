"""Python values to and from GNU Radio's messages (PMTs)."""

import math
import struct
from dataclasses import fields
from typing import Any

import numpy as np
import pmt

Pmt = Any

# Arrays cross in PMT's serial form, which is some ten times faster than its element-by-element functions.
_UNIFORM_VECTOR = 0x0A
_VECTOR_HEADER = struct.Struct(">BBIBx")
_VECTOR_CODES = {"u1": 0x00, "?": 0x01, "i8": 0x07, "f4": 0x08, "f8": 0x09, "c8": 0x0A}
_VECTOR_KINDS = {code: kind for kind, code in _VECTOR_CODES.items()}
_KIND_FOR = {"b": "?", "u": "u1", "i": "i8", "f": "f8", "c": "c8"}


def to_pmt(value: Any) -> Pmt:
    """Dicts, lists, scalars, bytes and arrays as a PMT. A matrix is a pair of its width and its cells."""
    if isinstance(value, dict):
        message = pmt.make_dict()
        for key, item in value.items():
            if item is not None:
                message = pmt.dict_add(message, pmt.intern(key), to_pmt(item))
        return message
    if isinstance(value, list):
        message = pmt.make_vector(len(value), pmt.PMT_NIL)
        for index, item in enumerate(value):
            pmt.vector_set(message, index, to_pmt(item))
        return message
    if isinstance(value, bytes):
        return to_pmt(np.frombuffer(value, np.uint8))
    if not isinstance(value, np.ndarray):
        return pmt.to_pmt(value.item() if isinstance(value, np.generic) else value)
    if value.ndim == 2:
        return pmt.cons(pmt.from_long(value.shape[1]), to_pmt(value.ravel()))
    kind = "f4" if value.dtype == np.float32 else _KIND_FOR[value.dtype.kind]
    header = _VECTOR_HEADER.pack(_UNIFORM_VECTOR, _VECTOR_CODES[kind], len(value), 1)
    return pmt.deserialize_str(header + value.astype(f">{kind}").tobytes())


def from_pmt(message: Pmt) -> Any:
    """The inverse of `to_pmt`, except that bytes come back as an array of octets."""
    if isinstance(message, dict):  # from `Block.hand_to`
        return message
    if pmt.is_real(message):
        return pmt.to_double(message)
    if pmt.is_uniform_vector(message):
        octets = pmt.serialize_str(message)
        kind = _VECTOR_KINDS[octets[1]]
        return np.frombuffer(octets, f">{kind}", offset=_VECTOR_HEADER.size).astype(kind)
    if pmt.is_vector(message):
        return [from_pmt(pmt.vector_ref(message, index)) for index in range(pmt.length(message))]
    if pmt.is_pair(message) and pmt.is_integer(pmt.car(message)):
        return from_pmt(pmt.cdr(message)).reshape(-1, pmt.to_long(pmt.car(message)))
    if pmt.is_dict(message):
        values = {}
        while not pmt.is_null(message):
            entry, message = pmt.car(message), pmt.cdr(message)
            values[pmt.symbol_to_string(pmt.car(entry))] = from_pmt(pmt.cdr(entry))
        return values
    return pmt.to_python(message)


def fields_of(record: Any) -> dict[str, Any]:
    """A dataclass as a dict, without the copying of `dataclasses.asdict`."""
    return {field.name: getattr(record, field.name) for field in fields(record)}


def time_to_pmt(time_s: float) -> Pmt:
    """A time as `rx_time` and `tx_time` have it: whole seconds and the fraction."""
    fraction_s, whole_s = math.modf(time_s)
    return pmt.make_tuple(pmt.from_uint64(int(whole_s)), pmt.from_double(fraction_s))


def sample_at(time: Pmt, rate_hz: float) -> int:
    """The number of the sample at an `rx_time` or `tx_time`."""
    whole = pmt.to_uint64(pmt.tuple_ref(time, 0)) * rate_hz
    return math.floor(whole) + round(whole % 1 + pmt.to_double(pmt.tuple_ref(time, 1)) * rate_hz)
