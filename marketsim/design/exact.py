"""The estimators that the core brings. They compute expectations and do not sample them."""

from typing import ClassVar

from pydantic import Field

from marketsim.model.options import Count, Number, Options


class Exact(Options):
    """The closed form or enumeration, whichever is cheaper. It never samples."""

    kind: ClassVar[str] = "exact"
    max_calls: Count | None = None
    """The most profiles to solve. It replaces the limit on nominal time."""


class Enumerate(Exact):
    """Every profile of positive probability."""

    kind: ClassVar[str] = "enumerate"


class Auto(Exact):
    """The cheapest exact method within limits, and otherwise the ``shared`` estimator with these options."""

    kind: ClassVar[str] = "auto"
    fallback: ClassVar[str] = "shared"
    epsilon: Number | None = Field(default=None, gt=0)
    delta: Number = Field(default=0.05, gt=0, lt=1)
    margins: bool = True
