"""Results as the terminal shows them. Users' text is never read as markup or as control codes."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from rich import box
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.table import Table
from rich.text import Text

from marketsim.results import wording
from marketsim.results.summary import Audit, Clearing, Summary
from marketsim.results.wording import Grid
from marketsim.text import brief, printable

if TYPE_CHECKING:
    from marketsim.sweeps.results import Sweep

_MOST_SWEEP_ROWS = 40


def table(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int = 1) -> Table:
    """Names to the left and figures to the right. A narrow terminal folds a cell, and never cuts it."""
    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, (title, width) in enumerate(zip(header, _widths(header, rows), strict=True)):
        folded = _text(textwrap.fill(title, width))
        drawn.add_column(folded, justify="left" if column < labels else "right", overflow="fold")
    for row in rows:
        drawn.add_row(*map(_text, row))
    return drawn


class _Fitted:
    """A grid of figures is turned on its side where that fits the terminal better."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        header, rows, labels = self._grid.header, self._grid.rows, self._grid.labels
        top, *turned = zip(header, *rows, strict=True)
        upright, sideways = (sum(_widths(*layout)) + 2 * len(layout[0]) for layout in ((header, rows), (top, turned)))
        turn = labels < len(header) and upright > max(options.max_width, sideways)
        yield table(top, turned) if turn else table(header, rows, labels)


def _widths(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[int]:
    pieces = [
        [*title.split(), *(line for row in rows for line in row[n].split("\n"))] for n, title in enumerate(header)
    ]
    return [max(8, *map(len, column)) for column in pieces]


def design_view(summary: Summary) -> RenderableType:
    grids = wording.design_grid(summary), wording.promises_grid(summary), wording.players_grid(summary)
    return Group(*_opening(summary), *_grids(*grids))


def run_view(summary: Summary) -> RenderableType:
    plays = [play for _, play in wording.played(summary)]
    grids = _grids(
        wording.design_grid(summary),
        wording.play_grid(summary),
        wording.risk_grid(summary) if plays[0].replications > 1 else None,
        wording.lies_grid(summary),
        wording.wait_grid(summary),
        wording.players_grid(summary),
    )
    return Group(*_opening(summary), *grids)


def audit_view(summary: Summary) -> RenderableType:
    audits = [(one.name, one.audit) for one in summary.mechanisms if one.audit]
    findings = Grid(
        "What holds, as measured",
        ["Mechanism", *wording.PROPERTIES.values(), "Audit"],
        [
            [
                name,
                *(wording.promised(getattr(audit.findings, key), "no") for key in wording.PROPERTIES),
                _coverage(audit),
            ]
            for name, audit in audits
        ],
        labels=6,
        note=""
        if all(audit.exhaustive for _, audit in audits)
        else "A sampled audit can find a fault but not rule one out.",
    )
    columns = {
        "Best lie": "dsic_gain",
        "Best lie on average": "bic_gain",
        "Worst utility": "worst_utility",
        "Worst type over theta": "worst_interim_surplus",
        "Mean revenue": "revenue_mean",
        "Revenue sd": "revenue_sd",
        "Worst revenue": "worst_revenue",
        "Mean welfare lost": "lost_welfare_mean",
    }
    rows = [[name, *(brief(getattr(audit, field)) for field in columns.values())] for name, audit in audits]
    lies = [_named(name, audit.witness.text) for name, audit in audits if audit.witness]
    return Group(
        _named(summary.name, wording.headline(summary)),
        *_grids(findings, Grid("In money", ["Mechanism", *columns], rows)),
        *([Text("\nThe most profitable lies", style="bold"), *lies] if lies else []),
    )


def clearing_view(clearing: Clearing) -> RenderableType:
    shown = np.sort(np.argsort(-np.abs(clearing.values), kind="stable")[: wording.MOST_PLAYERS_LISTED])
    rows = [
        [
            clearing.players[player],
            str(clearing.profile[player]),
            brief(clearing.values[player]),
            *(f"{brief(one.payments[player])} / {brief(one.utilities[player])}" for one in clearing.mechanisms),
        ]
        for player in shown
    ]
    rows.append(["(mediator's revenue)", "", "", *(brief(one.revenue) for one in clearing.mechanisms)])
    rest = len(clearing.players) - len(shown)
    note = f"{rest:,} players with smaller values are left out. --json has them all." if rest else ""
    header = ["Player", "Type", "Value", *(one.name for one in clearing.mechanisms)]
    details = [
        _named(key, _shortened(json.dumps(value, ensure_ascii=False))) for key, value in clearing.details.items()
    ]
    return Group(
        _named("welfare", f"{clearing.welfare:,.12g}"), *details, *_grids(Grid("Pays / keeps", header, rows, note=note))
    )


def sweep_view(sweep: Sweep) -> RenderableType:
    from marketsim.sweeps.results import sweep_grid

    return Group(*_grids(sweep_grid(sweep, _MOST_SWEEP_ROWS)))


def _opening(summary: Summary) -> list[RenderableType]:
    lines: list[RenderableType] = [_named(summary.name, wording.headline(summary))]
    for one in summary.mechanisms:
        caveat = wording.caveat(one.play) if one.play else ""
        lines += ["", _named(one.name, f"{wording.verdict(one)} {caveat}".strip())]
    return lines


def _grids(*grids: Grid | None) -> list[RenderableType]:
    parts: list[RenderableType] = []
    for grid in filter(None, grids):
        parts += [Text(f"\n{grid.title}", style="bold"), _Fitted(grid)]
        if grid.note:
            parts.append(Text(grid.note, style="dim"))
    return parts


def _coverage(audit: Audit) -> str:
    return f"{'exhaustive' if audit.exhaustive else 'sampled'}, {audit.lies:,} lies"


def _named(name: str, words: str) -> Text:
    return Text.assemble((printable(name), "bold"), ": ", printable(words))


def _text(words: str) -> Text:
    return Text(printable(words))


def _shortened(words: str) -> str:
    return words if len(words) <= 300 else f"{words[:300]}... (--json has it all)"
