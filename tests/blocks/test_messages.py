import numpy as np
import pmt
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from widra_sdr.blocks.messages import from_pmt, sample_at, time_to_pmt, to_pmt

DTYPES = [np.bool_, np.uint8, np.int64, np.float32, np.float64, np.complex64]
SCALARS = (
    st.booleans() | st.integers(-(2**31), 2**31) | st.floats(allow_nan=False) | st.text("abc", min_size=1)
)
VALUES = st.recursive(SCALARS, lambda v: st.lists(v) | st.dictionaries(st.text("xyz", min_size=1), v))


@given(arrays(st.sampled_from(DTYPES), array_shapes(max_dims=2)))
def test_an_array_keeps_its_values_shape_and_type(array):
    np.testing.assert_array_equal(from_pmt(to_pmt({"a": array}))["a"], array, strict=True)


@given(VALUES)
def test_nested_values_come_back_equal(value):
    assert from_pmt(to_pmt(value)) == value


def test_vectors_are_the_ones_that_stock_blocks_make_and_read():
    assert pmt.c32vector_elements(to_pmt(np.array([1 + 2j, -3j]))) == [1 + 2j, -3j]
    assert pmt.u8vector_elements(to_pmt(b"\x01\xff")) == [1, 255]
    assert from_pmt(pmt.init_f64vector(2, [0.1, -7.0])).tolist() == [0.1, -7.0]


@given(st.integers(0, 2**43), st.sampled_from([1e6 / 3, 2e6, 20e6, 80e6]))
def test_a_time_names_its_sample_exactly(sample, rate_hz):
    assert sample_at(time_to_pmt(sample / rate_hz), rate_hz) == sample
