"""A faulty plugin is reported by name, and breaks only the scenarios that need it."""

import json
from pathlib import Path

import pytest

import marketsim

UNRELATED = "market: {kind: electricity, players: [{name: a, types: [-1]}, {name: b, types: [3]}]}\n"
PLUGIN = """
import marketsim

class Free(marketsim.ShiftedMechanism):
    kind = "free"

@marketsim.hookimpl
def register_mechanisms():
    return [Free]
"""
FAULTS = {
    "import failure": ("import no_such_module\n" + PLUGIN, "no_such_module"),
    "syntax error": (PLUGIN + "def (", "SyntaxError"),
    "exit on import": ("raise SystemExit(3)", "SystemExit"),
    "misspelt hook": (PLUGIN.replace("register_mechanisms", "register_mechanism"), "mean 'register_mechanisms'"),
    "unmarked hook": (PLUGIN.replace("@marketsim.hookimpl", ""), "@marketsim.hookimpl"),
    "hook with arguments": (PLUGIN.replace("register_mechanisms()", "register_mechanisms(register)"), "register"),
    "wrong contract": (PLUGIN.replace("register_mechanisms", "register_markets"), "subclasses of Market"),
    "an instance": (PLUGIN.replace("[Free]", "[Free()]"), "subclasses of Mechanism"),
    "missing method": (PLUGIN.replace("ShiftedMechanism", "Mechanism"), "must implement design"),
    "missing kind": (PLUGIN.replace('kind = "free"', "pass"), "must set kind"),
}


@pytest.fixture(autouse=True)
def _scenarios(command):
    Path("unrelated.yaml").write_text(UNRELATED)
    Path("free.yaml").write_text(UNRELATED + "mechanisms: [{kind: free}]")


def test_a_sound_plugin_is_found_through_its_entry_point(command, install):
    install("stranger", PLUGIN)
    listed = json.loads(command("plugins", "--json").out)
    assert [(one["plugin"], one["version"]) for one in listed["components"] if one["kind"] == "free"] == [
        ("stranger", "1.2")
    ]
    assert listed["problems"] == []
    assert marketsim.load("free.yaml").design()["free"].feasible


@pytest.mark.parametrize(("code", "cause"), FAULTS.values(), ids=FAULTS)
def test_a_faulty_plugin_is_named_and_left_out(command, install, code, cause):
    install("stranger", code)
    done = command("design", "unrelated.yaml", "--json")
    assert (done.status, json.loads(done.out)["expected_welfare"]) == (0, 2)
    assert "'stranger'" in done.err
    assert cause in done.err
    done = command("design", "free.yaml")
    assert done.status == 2
    assert "'stranger'" in done.err
    assert cause in done.err


def test_a_reused_name_is_an_error_only_where_it_is_used(command, install):
    install("stranger", PLUGIN.replace('"free"', '"agv"'))
    done = command("design", "unrelated.yaml")
    assert done.status == 0
    assert "'agv' is claimed by the plugins 'mechanisms' and 'stranger'" in done.err
    with pytest.raises(marketsim.InputError, match="'mechanisms' and 'stranger'"):
        marketsim.load("unrelated.yaml", {"mechanisms": [{"kind": "agv"}]})


def test_check_mentions_an_unrelated_fault_and_passes(command, install):
    install("stranger", "import no_such_module")
    done = command("check", "unrelated.yaml", "--json")
    assert done.status == 0
    assert "'stranger'" in json.loads(done.out)["checks"][0]["message"]


@pytest.mark.parametrize("verb", ["run", "design", "clear", "audit", "check", "sweep --out swept --workers 1"])
def test_a_local_plugin_runs_only_with_the_flag(command, verb):
    Path("study").mkdir()
    Path("study/mine.py").write_text(PLUGIN + "\nopen('ran', 'w').close()")
    scenario = UNRELATED + "rounds: 10\nplugins: [mine.py]\nmechanisms: [{kind: free}]\nsweep: {seed: [1]}"
    Path("study/local.yaml").write_text(scenario)
    arguments = [*verb.split(), "study/local.yaml", *["--no-report"] * verb.startswith(("run", "sweep"))]
    done = command(*arguments)
    assert done.status == 2
    assert "--allow-code" in done.err
    assert not Path("ran").exists()
    assert command(*arguments, "--allow-code").status == 0
    assert Path("ran").exists()


def test_a_faulty_local_plugin_is_named():
    Path("mine.py").write_text("import no_such_module")
    with pytest.raises(marketsim.InputError, match=r"'mine.py'.*no_such_module"):
        marketsim.load("free.yaml", {"plugins": ["mine.py"]}, allow_code=True)
