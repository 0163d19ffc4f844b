import json
import sys
from types import SimpleNamespace

import pytest

from marketsim.cli.app import main


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs `marketsim ...` in this process, in a scratch folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *arguments: None)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["marketsim", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stopped.value.code or 0, out=out, err=err)

    return run


@pytest.fixture
def write(tmp_path):
    """Saves a scenario, given as text or as data, and returns its path."""

    def save(scenario, name="scenario.yaml"):
        path = tmp_path / name
        path.write_text(scenario if isinstance(scenario, str) else json.dumps(scenario), encoding="utf-8")
        return path

    return save
