"""A no-regret learner that sees only its own utility.

Each player runs one copy of Exp3 (Auer, Cesa-Bianchi, Freund and Schapire, 2002) for each own type. A utility is
measured from that type's running mean and divided by the chance of the declaration, which makes an unbiased score for
every declaration. The learning rate follows the scores' observed size, so the unit of money does not matter. Forced
exploration fades as the cube root of experience, so regret a round falls at about that rate or faster.
"""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from marketsim import Agents, Floats, Ints, Memory, Number, Profiles, Rule, Setting, Strategy


@dataclass(frozen=True)
class _Learners(Agents):
    counts: Ints
    rate: float
    exploration: float

    def start(self) -> Memory:
        most = int(self.counts.max())
        even = (np.arange(most) < self.counts[:, None]) / self.counts[:, None]
        return {
            "chances": np.repeat(even[:, None], most, axis=1),
            "scores": np.zeros((len(even), most, most)),
            "rounds": np.zeros(even.shape),
            "totals": np.zeros(even.shape),
            "spread": np.zeros(even.shape),
        }

    def declare(self, memory: Memory, types: Profiles, noise: Floats) -> Profiles:
        from marketsim_strategies import exp3

        return exp3.choose(memory["chances"], self.counts, types, noise)

    def learn(self, memory: Memory, types: Profiles, declared: Profiles, utilities: Floats) -> None:
        from marketsim_strategies import exp3

        books = memory["scores"], memory["rounds"], memory["totals"], memory["spread"]
        exp3.score(memory["chances"], *books, types, declared, utilities)
        exp3.reweigh(
            memory["chances"],
            memory["scores"],
            memory["rounds"],
            memory["spread"],
            self.counts,
            self.rate,
            self.exploration,
        )


class Learner(Strategy):
    """A no-regret learner for each own type. It starts with no idea which declaration is true."""

    kind = "learner"
    rate: Number = Field(default=2.0, gt=0)
    exploration: Number = Field(default=0.3, gt=0, le=1)

    def prepare(self, setting: Setting, rule: Rule, players: Ints) -> Agents:
        return _Learners(setting.market.type_counts[players], self.rate, self.exploration)
