"""Python values to and from GNU Radio's messages (PMTs)."""

import ctypes
import math
import sys
from collections.abc import Callable
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np
import pmt

Pmt = Any


class _Vector(NamedTuple):
    """One of PMT's uniform vectors, and the array that it stands for."""

    dtype: type
    make: Callable[[int, int], Pmt]
    matches: Callable[[Pmt], bool]


# By NumPy's kind, but for the two sizes of float. The commonest come first.
_VECTORS = {
    "c": _Vector(np.complex64, pmt.make_c32vector, pmt.is_c32vector),
    "f8": _Vector(np.float64, pmt.make_f64vector, pmt.is_f64vector),
    "u": _Vector(np.uint8, pmt.make_u8vector, pmt.is_u8vector),
    "i": _Vector(np.int64, pmt.make_s64vector, pmt.is_s64vector),
    "b": _Vector(np.bool_, pmt.make_s8vector, pmt.is_s8vector),
    "f4": _Vector(np.float32, pmt.make_f32vector, pmt.is_f32vector),
}
_capsule_address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_Memory = ctypes.c_char * sys.maxsize  # of any length, because ctypes makes a new class for each


def to_pmt(value: Any) -> Pmt:
    """Dicts, lists, scalars, bytes and arrays as a PMT. A matrix is a pair of its width and its cells."""
    if isinstance(value, float):
        return pmt.from_double(value)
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
    kind = value.dtype.kind
    vector = _VECTORS["f4" if value.dtype == np.float32 else "f8" if kind == "f" else kind]
    message = vector.make(len(value), 0)
    _cells(message, vector.dtype)[:] = value
    return message


def from_pmt(message: Pmt) -> Any:
    """The inverse of `to_pmt`, except that bytes come back as an array of octets."""
    if isinstance(message, dict):  # from `Block.hand_to`
        return message
    if pmt.is_uniform_vector(message):
        for vector in _VECTORS.values():
            if vector.matches(message):
                return _cells(message, vector.dtype).copy()
    if pmt.is_real(message):
        return pmt.to_double(message)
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


def _cells(vector: Pmt, dtype: type) -> np.ndarray:
    """A uniform vector's own memory, valid while it lives. PMT's functions go element by element."""
    if not (octets := pmt.blob_length(vector)):
        return np.empty(0, dtype)
    address = _capsule_address(pmt.blob_data(vector), None)
    return np.frombuffer(memoryview(_Memory.from_address(address))[:octets], dtype)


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
