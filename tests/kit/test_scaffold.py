import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest


def python(*arguments, folder):
    done = subprocess.run([sys.executable, "-m", *arguments], cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_new_plugin_passes_its_own_tests(command):
    done = command("new-plugin", "Ride-Share", "--dir", "work/in progress")
    assert done.status == 0
    assert "cd 'work/in progress/Ride-Share'" in done.out
    assert "3 passed" in python("pytest", "-q", folder="work/in progress/Ride-Share")


@pytest.mark.parametrize(
    ("name", "kind"),
    [("Ride-Share", "ride_share"), ("class", "class"), ("json", "json"), ("null", "null"), ("marketsim-2go", "2go")],
)
def test_any_good_name_gives_a_market_that_runs(command, monkeypatch, name, kind):
    assert command("new-plugin", name).status == 0
    project = tomllib.loads(Path(name, "pyproject.toml").read_text())["project"]
    assert project["entry-points"] == {"marketsim": {kind: f"marketsim_{kind}"}}
    assert [requirement.partition(">=")[0] for requirement in project["dependencies"]] == ["mediated-marketsim"]

    info = Path(name, "src", f"marketsim_{kind}-0.1.0.dist-info")
    info.mkdir()
    (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: 0.1.0\n")
    (info / "entry_points.txt").write_text(f"[marketsim]\n{kind} = marketsim_{kind}\n")
    monkeypatch.syspath_prepend(info.parent.resolve())
    try:
        done = command("run", Path(name, "scenario.yaml"), "--json", "--no-report")
    finally:
        for module in f"marketsim_{kind}", f"marketsim_{kind}.market":
            sys.modules.pop(module, None)
    assert done.status == 0, done.err
    assert json.loads(done.out)["market"] == kind


@pytest.mark.parametrize("name", ["a", "x" * 40])
def test_the_code_passes_ruff(command, name):
    command("new-plugin", name)
    python("ruff", "check", "--select", "B,E,F,I,PT,RUF,SIM,UP,W", folder=name)
    python("ruff", "format", "--check", folder=name)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("a/b", "--dir"),
        ("..\\b", "--dir"),
        ("..", "cannot name a package"),
        ("", "cannot name a package"),
        ("2fast", "starting with a letter"),
        ("two words", "cannot name a package"),
        ("café", "cannot name a package"),
        ("trailing-", "cannot name a package"),
        ("line\n", "cannot name a package"),
        ("x" * 41, "up to 40"),
        ("MarketSim", "marketsim itself"),
        ("Supply-Chain", "belongs to the plugin 'trading'"),
        ("priors", "already a plugin"),
        ("marketsim_bandits", "already a plugin"),
    ],
)
def test_a_bad_name_is_refused_and_nothing_is_written(command, name, cause):
    done = command("new-plugin", name)
    assert done.status == 2
    assert cause in done.err
    assert list(Path().iterdir()) == []


def test_an_importable_package_is_not_shadowed(command, monkeypatch, tmp_path):
    (tmp_path / "marketsim_taken.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    assert "already installed" in command("new-plugin", "taken").err


def test_nothing_is_overwritten(command):
    Path("empty").mkdir()
    Path("file").write_text("mine")
    Path("link").symlink_to("nowhere")
    for name in "empty", "file", "link":
        done = command("new-plugin", name)
        assert done.status == 2
        assert "already exists" in done.err
    assert command("new-plugin", "inside", "--dir", "file").status == 2
    assert sorted(path.name for path in Path().rglob("*")) == ["empty", "file", "link"]
    assert Path("file").read_text() == "mine"


def test_a_failed_write_leaves_nothing(command, monkeypatch):
    write = Path.write_text

    def disk_fills_up(path, *arguments, **options):
        if path.name == "market.py":
            raise OSError(28, "No space left on device")
        return write(path, *arguments, **options)

    monkeypatch.setattr(Path, "write_text", disk_fills_up)
    assert command("new-plugin", "half").status == 1
    assert list(Path().iterdir()) == []
