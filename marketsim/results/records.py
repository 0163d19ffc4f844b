"""Round-by-round records, as ``record: rounds`` and ``record: players`` ask for them."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from marketsim.play.game import Game
from marketsim.play.history import Played
from marketsim.scenario.components import Components

RECORDS = {"summary": (), "rounds": ("rounds",), "players": ("rounds", "player_rounds")}
_ROW_BYTES = 48


def record_bytes(components: Components) -> int:
    """About how much one history's records take before compression."""
    rows = {"summary": 0, "rounds": 1, "players": 1 + len(components.setting.market.players)}
    return _ROW_BYTES * rows[components.file.record] * len(components.mechanisms) * components.file.rounds


class Recorder:
    """Turns batches into rows, in order of replication, round, mechanism and player. Rounds count from 1."""

    def __init__(self, game: Game) -> None:
        self.names = RECORDS[game.components.file.record]
        self._mechanisms = pa.array(list(game.contests))
        self._players = pa.array(game.setting.market.players)

    def tables(self, replication: int, start: int, batch: Sequence[Played]) -> dict[str, pa.Table]:
        """The rows for the rounds that follow the first ``start``."""
        tables = {}
        if "rounds" in self.names:
            columns = {"welfare": "welfare", "revenue": "revenue", "mediator_balance": "balance"}
            tables["rounds"] = self._table(replication, start, batch, columns)
        if "player_rounds" in self.names:
            columns = {
                "type": "types",
                "declared": "declared",
                "value": "values",
                "payment": "payments",
                "utility": "utilities",
            }
            tables["player_rounds"] = self._table(replication, start, batch, columns)
        return tables

    def _table(self, replication: int, start: int, batch: Sequence[Played], fields: dict[str, str]) -> pa.Table:
        figures = {name: np.stack([getattr(one, field) for one in batch], axis=1) for name, field in fields.items()}
        shape = next(iter(figures.values())).shape
        round_, mechanism, *player = np.indices(shape, dtype=np.int32).reshape(len(shape), -1)
        keys = {
            "replication": np.full(len(round_), replication, dtype=np.int32),
            "round": round_.astype(np.int64) + start + 1,
            "mechanism": pa.DictionaryArray.from_arrays(mechanism, self._mechanisms),
        }
        if player:
            keys["player"] = pa.DictionaryArray.from_arrays(player[0], self._players)
        return pa.table(keys | {name: figure.ravel() for name, figure in figures.items()})
