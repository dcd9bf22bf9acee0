import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxpred.numerics import grouping

SORTS = {sort: jax.jit(sort, static_argnums=1) for sort in (grouping.by_counting, grouping.by_sorting)}


@pytest.mark.parametrize("sort", SORTS)
@given(keys=st.lists(st.integers(0, 6), min_size=24, max_size=24))
def test_the_order_sorts_the_keys_and_loses_none(sort, keys):
    order, counts = SORTS[sort](np.array(keys, np.int32), 7)
    assert sorted(order.tolist()) == list(range(24))
    assert [keys[i] for i in order.tolist()] == sorted(keys)
    assert counts.tolist() == np.bincount(keys, minlength=7).tolist()
