"""The exceptions that mean "the input was at fault"."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the cause and can be shown to a user as it is."""


class ProtocolError(InputError):
    """A step that LOCC does not allow, or a protocol that is not complete."""


@contextmanager
def prefix_errors(place: str) -> Iterator[None]:
    """Begin the message of any `InputError` from the block with the place that it concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def unknown(kind: str, given: str, known: Iterable[str]) -> InputError:
    """Return the error for a name that is not among `known`, with the nearest one that is."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(given.casefold()[:200], by_folded, n=1, cutoff=0)
    hint = f"; did you mean {by_folded[nearest[0]]!r}?" if nearest else ""
    return InputError(f"unknown {kind} {given[:200]!r}{hint}")


def missing_extra(purpose: str, extra: str) -> InputError:
    """Return the error for an optional dependency that is not installed.

    The project is on no package index, so the advice installs from a clone and never by name.
    """
    return InputError(
        f"{purpose} needs the extra '{extra}': "
        f"in your clone of locc-circuits, run pip install '.[{extra}]'"
    )
