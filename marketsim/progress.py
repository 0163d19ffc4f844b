"""Progress of long work. It goes nowhere until a front end listens."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Advance = Callable[[float], None]
Listener = Callable[[str, float | None], AbstractContextManager[Advance]]

_listener: ContextVar[Listener | None] = ContextVar("progress listener", default=None)


def track(label: str, total: float | None) -> AbstractContextManager[Advance]:
    """Announce a piece of work. The context's value takes the amount done since its last call."""
    listener = _listener.get()
    return listener(label, total) if listener else nullcontext(lambda amount: None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send progress to ``listener`` within the context."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
