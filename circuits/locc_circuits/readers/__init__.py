"""Reading users' sets: ket text, JSON and arrays."""

from typing import TYPE_CHECKING

from locc_circuits.lazy import lazy_attributes

if TYPE_CHECKING:
    from locc_circuits.readers.arrays import set_from_arrays
    from locc_circuits.readers.ket_text import format_states, parse_set
    from locc_circuits.readers.kets.writing import exact_coefficient
    from locc_circuits.readers.layouts import Layout
    from locc_circuits.readers.loading import load_set
else:
    __getattr__ = lazy_attributes(__name__)
