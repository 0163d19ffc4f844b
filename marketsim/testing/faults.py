"""How a check ends. It returns what it tried, or raises ``Fault`` or ``Skip``."""

import traceback
from collections.abc import Callable
from pathlib import Path

from marketsim.errors import MarketsimError
from marketsim.testing.report import Result

_CORE = Path(__file__).parents[1]
_STANDARD_LIBRARY = Path(traceback.__file__).parent


class Fault(Exception):
    """A counter-example, and the likely fix."""

    def __init__(self, example: str, fix: str) -> None:
        super().__init__(example)
        self.fix = fix


class Skip(Exception):
    """The reason why a check has nothing to try."""


def result_of(name: str, check: Callable[[], str]) -> Result:
    """Run one check. Whatever a plugin raises is a failure of that check."""
    try:
        return Result(name=name, status="passed", message=check())
    except Skip as reason:
        return Result(name=name, status="skipped", message=str(reason))
    except (Exception, SystemExit) as error:
        return failure(name, error)


def failure(name: str, error: BaseException) -> Result:
    """The result of a check that ended in an exception."""
    fault = error if isinstance(error, Fault) else crash(error)
    return Result(name=name, status="failed", message=str(fault), fix=fault.fix)


def crash(error: BaseException, when: str = "", fix: str = "") -> Fault:
    """An exception, with the innermost line of the plugin that it came through."""
    what = str(error) if isinstance(error, MarketsimError) else f"{type(error).__name__}: {error}"
    stack = traceback.extract_tb(error.__traceback__)
    frames = [frame for frame in stack if not _is_ours(Path(frame.filename))]
    if frames:
        folder = Path(frames[0].filename).parent
        last = [frame for frame in frames if folder in Path(frame.filename).parents][-1]
        what = f"{what.rstrip('.')} (in {last.name}, {Path(last.filename).name} line {last.lineno})."
    usual = "Handle this case there." if frames else "Check what the plugin's methods return against their contracts."
    return Fault(f"{when}{what}", fix or usual)


def _is_ours(file: Path) -> bool:
    return _CORE in file.parents or file.parent == _STANDARD_LIBRARY


def money(amount: float) -> str:
    """Enough digits to tell apart any two amounts that a check does."""
    return f"{amount + 0.0:.12g}"
