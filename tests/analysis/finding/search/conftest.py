from functools import partial
from math import inf

import pytest

from locc_analysis import find


@pytest.fixture
def find_by_work():
    """`find` with a small limit on work and none on time, so a busy machine changes nothing."""
    return partial(find, budget=inf, max_work=0.8)
