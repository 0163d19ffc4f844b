"""Scenarios whose answers come from brute force, linear programs or published results."""

import json
from pathlib import Path

import pytest

import marketsim

CASES = Path(__file__).parent / "cases"
CHECKS = [
    pytest.param(path, check, id=f"{path.stem} {' '.join(check['command'])}")
    for path in sorted(CASES.glob("*.yaml"))
    for check in json.loads(path.with_suffix(".expected.json").read_text())
]


def assert_agrees(got, wanted, within):
    if isinstance(wanted, dict):
        for key, value in wanted.items():
            assert_agrees(got[key], value, within)
    elif isinstance(wanted, list):
        for pair in zip(got, wanted, strict=True):
            assert_agrees(*pair, within)
    elif type(wanted) in (int, float):
        assert got == pytest.approx(wanted, rel=1e-8, abs=within)
    else:
        assert got == wanted
        assert type(got) is type(wanted)


@pytest.mark.parametrize(("path", "check"), CHECKS)
def test_known_answer(path, check):
    verb, *flags = check["command"]
    arguments = [[int(type_) for type_ in flags[1].split(",")]] if flags else []
    result = getattr(marketsim.load(path), verb)(*arguments)
    assert_agrees(result.to_json(), check["expect"], check.get("within", 1e-6))
