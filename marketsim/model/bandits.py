"""The bandit contract."""

from typing import ClassVar

from marketsim.model.options import Options


class BanditEstimator(Options):
    kind: ClassVar[str]
