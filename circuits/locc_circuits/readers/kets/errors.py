"""Errors that name their line, and the bound on the work that a text may ask for."""

from collections.abc import Iterator
from contextlib import contextmanager

from locc_circuits.errors import InputError

PRIOR_HINT = "give each state its prior, as in '|0>|1>, prior 1/4'"

# Costs and allowances, in units of about a third of the time that adding two amplitudes takes.
TERM_COST, SYMBOL_COST = 3, 10
_FREE_WORK, _WORK_PER_TOKEN, _WORK_PER_STATE, _MAX_WORK = 1_000_000, 150, 10_000, 20_000_000


class LineError(InputError):
    """Bad input whose message says where it is."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(line, cause)
        self.line, self.cause = line, cause

    def __str__(self) -> str:
        return f"line {self.line}: {self.cause}"


@contextmanager
def at_line(line: int) -> Iterator[None]:
    """Put the line in the message of any fault that does not name one yet."""
    try:
        yield
    except LineError:
        raise
    except InputError as error:
        raise LineError(line, str(error)) from None
    except ZeroDivisionError:
        raise LineError(line, "division by zero") from None
    except (OverflowError, ValueError):
        raise LineError(line, "a number is too large") from None
    except RecursionError:
        raise LineError(line, "brackets or definitions are nested too deeply") from None


class WorkLimit:
    """The work that is left, since a few nested sums can ask for any amount."""

    def __init__(self, tokens: int) -> None:
        self._granted, self._spent = _FREE_WORK + _WORK_PER_TOKEN * tokens, 0

    def allow_state(self) -> None:
        self._granted += _WORK_PER_STATE

    def spend(self, work: int) -> None:
        self._spent += work
        if self._spent > self._granted or self._spent > _MAX_WORK:
            raise InputError("the text expands to too many terms; give the set as JSON or arrays")
