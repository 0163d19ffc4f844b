"""The commands for plugin authors."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from marketsim.cli.options import AllowCode, AsJson, ScenarioPath, Settings

if TYPE_CHECKING:
    from rich.console import RenderableType

    from marketsim.testing import Report


def new_plugin(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Names the folder, the package and the market's kind.")],
    parent: Annotated[Path, typer.Option("--dir", metavar="DIR", help="Write DIR/NAME.")] = Path(),
) -> None:
    """Write an installable package with a working market, a scenario and tests."""
    from marketsim.cli import console
    from marketsim.scaffold.package import write_plugin
    from marketsim.text import printable

    with console.working():
        folder = write_plugin(name, parent)
    steps = [
        f"cd {shlex.quote(str(folder))}",
        "python -m pip install -e '.[test]'",
        "python -m pytest",
        "marketsim check scenario.yaml",
        "marketsim run scenario.yaml",
    ]
    print(printable("\n  ".join([f"Wrote {folder}. Next:", *steps])))


def check(
    scenario: ScenarioPath, settings: Settings = None, as_json: AsJson = False, allow_code: AllowCode = False
) -> None:
    """Test a scenario's components against their contracts. Exits with 1 if any check fails."""
    from marketsim import testing
    from marketsim.cli import console, loading

    with console.working():
        report = testing.check(scenario, loading.overrides(settings), allow_code=allow_code)
    console.emit(as_json, report.to_json, lambda: _report_view(report))
    if not report.passed:
        raise typer.Exit(1)


def _report_view(report: Report) -> RenderableType:
    """A line for each check, and then the failures in full, where the eye ends up."""
    from rich.console import Group
    from rich.text import Text

    from marketsim.cli import views
    from marketsim.testing.report import tally
    from marketsim.text import printable

    rows = [
        [one.name, "FAILED", "See below."] if one.fix else [one.name, one.status, one.message] for one in report.checks
    ]
    failures = [
        Text.assemble((printable(f"\n{one.name}"), "bold red"), printable(f": {one.message}\nFix: {one.fix}"))
        for one in report.failures
    ]
    return Group(
        views.listing("Checks", ["Check", "Result", "What was tried"], rows), *failures, Text(f"\n{tally(report)}")
    )
