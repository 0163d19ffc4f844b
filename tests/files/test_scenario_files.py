import copy
import json
import math
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from marketsim import Count, InputError, Name, Number, Options, TooLargeError
from marketsim.scenario import yaml_file
from marketsim.scenario.yaml_file import parse_value, read_scenario

TEXT = "name: Peñón\nrounds: 1e5\nmarket:\n  players:\n    - {name: NO}\n    - name: b\n      types: [1,\n        2]\n"
DATA = {"name": "Peñón", "rounds": 100_000, "market": {"players": [{"name": "NO"}, {"name": "b", "types": [1, 2]}]}}


@pytest.fixture
def read(tmp_path):
    def read(content):
        (path := tmp_path / "s.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_scenario(path)

    return read


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_encodings_and_line_ends_change_neither_data_nor_lines(read, encoding, mark, line_end):
    data, lines = read((mark + TEXT.replace("\n", line_end)).encode(encoding))
    assert data == DATA
    assert (lines["rounds",], lines["market", "players", 1], lines["market", "players", 1, "types", 1]) == (2, 6, 8)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *((text, text) for text in ["NO", "on", "y", "2025-06-21", "12:30", "1_000", "0b1", "NaN", "tRue", "=", "<<"]),
        *[("010", 10), ("0o10", 8), ("0x1F", 31), ("+3", 3), ("1e5", 1e5), ("-.5", -0.5), ("-.inf", -math.inf)],
        *[("true", True), ("FALSE", False), ("~", None), ("", None), ("'7'", "7"), ('"null"', "null"), ("''", "")],
        ("[1, a, {b: 2}]", [1, "a", {"b": 2}]),
        ("{007: a, 7: b, 1.50: c, true: d, null: e}", {"007": "a", "7": "b", "1.50": "c", "true": "d", "null": "e"}),
    ],
)
def test_scalars_follow_the_core_schema(text, value):
    assert parse_value(text) == value
    assert isinstance(parse_value(text), type(value))


def test_a_number_keeps_its_spelling_for_names_and_is_plain_in_number_fields():
    class Fields(Options):
        names: list[Name]
        count: Count
        rounds: Count
        number: Number
        whole: int
        real: float

    data = parse_value("{names: [007, 1.50, 1e5, 7, .inf], count: 010, rounds: 1e5, number: 1.50, whole: 01, real: 2.}")
    for same in (data, copy.deepcopy(data), pickle.loads(pickle.dumps(data))):
        dumped = Fields.model_validate(same).model_dump()
        assert dumped.pop("names") == ["007", "1.50", "1e5", "7", ".inf"]
        assert list(dumped.values()) == [10, 100_000, 1.5, 1, 2]
        assert list(map(type, dumped.values())) == [int, int, float, int, float]


def test_anchors_and_merge_keys(read):
    data, _ = read("a: &a {x: 1, y: 2}\nb: &b {y: 3, z: 4}\nc: {x: 0, <<: [*a, *b]}\nd: *a\ne: &n 007\nf: {*n : 1}\n")
    assert data["c"] == {"x": 0, "y": 2, "z": 4}
    assert data["d"] == {"x": 1, "y": 2}
    assert data["f"] == {"007": 1}


@pytest.mark.parametrize(
    "text",
    [
        "a:\t1\t# why\n\t\nb: [2]\t\n\t# note\n",
        '\t{\n\t"a":\t1,\n\t"b": [\n\t\t2\n\t]\n}\t\n',
        "---\na: 1\nb: [2]\n---\n",
    ],
)
def test_tabs_that_do_not_indent_and_empty_documents_are_passed_over(read, text):
    assert read(text)[0] == {"a": 1, "b": [2]}


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=8,
)


@settings(derandomize=True, deadline=None, database=None, max_examples=100)
@given(JSON, st.sampled_from([{}, {"indent": "\t"}, {"separators": (",", ":")}]))
def test_json_reads_as_the_json_library_wrote_it(data, style):
    assert parse_value(json.dumps(data, **style)) == data


def bomb(opening, closing):
    aliases = (", ".join([f"*a{level}"] * 9) for level in range(30))
    return "a0: &a0 {x: 1}\n" + "".join(f"a{n}: &a{n} {opening}{text}{closing}\n" for n, text in enumerate(aliases, 1))


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        ("a: 1\nb: 2\n'a': 3\n", 3, "'a' is repeated from line 1"),
        ('{"a": {"b": 1,\n"b": 2}}', 2, "repeated"),
        ("a: 1\nb: !!python/object/apply:os.getcwd []\n", 2, "tag '!!python/object"),
        ("a: !include other.yaml\n", 1, "tag '!include'"),
        ("a: 1\n---\nb: 2\n", 3, "second document"),
        ("", 1, "empty"),
        ("# nothing\n", 1, "empty"),
        ("- a\n- b\n", 1, "mapping"),
        ("a: [1, 2\nb: 3\n", 2, "flow sequence from line 1"),
        ("a:\n\tb: 1\n", 2, "tab"),
        ("a:\xa01\nb:\xa0c: 2\n", 2, "no-break space"),
        ('a: "C:\\data"\n', 1, "single quotes"),
        ('a: "\\UFFFFFFFF"\n', 1, "escape"),
        ('a: "\\ud800"\n', 1, "half of a character"),
        ("%YAML 1.7\n---\na: 1\n", 1, "%YAML"),
        ("a: 1\nb: \x07\n", 2, "U\\+0007"),
        (b"a: 1\nb: Pe\xf1\xf3n\n", 2, "not UTF-8"),
        (b"abc\x00\x01\x02", 1, "binary"),
        ("[a]: 1\n", 1, "key must be a name"),
        ("a: *b\n", 1, "no anchor"),
        ("a: &a [1,\n  *a]\n", 2, "part of what it stands for"),
        ("a: {<<: 3}\n", 1, "merge key"),
        pytest.param("a: " + "[\n" * 100_000, 65, "nested deeper", id="brackets"),
        pytest.param("a:\n" + "- " * 100_000, 2, "nested deeper", id="dashes"),
        pytest.param(
            "a0: &a0 1\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(99)), 65, "nested", id="chain"
        ),
        pytest.param(bomb("[", "]"), 8, "aliases stand for more", id="alias bomb"),
        pytest.param(bomb("{<<: [", "]}"), 8, "aliases stand for more", id="merge bomb"),
        pytest.param("a: 1\nb: " + "9" * 5000, 2, "100 digits", id="huge integer"),
    ],
)
def test_faults_are_placed(read, tmp_path, content, line, words):
    with pytest.raises(InputError, match=words) as raised:
        read(content)
    assert raised.value.where == f"{tmp_path / 's.yaml'}, line {line}"


def test_an_oversize_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "s.yaml").open("wb") as file:
        file.truncate(yaml_file.SCENARIO_BYTES + 1)
    with pytest.raises(TooLargeError, match="16 MiB"):
        read_scenario(path)


def test_thousands_of_players_may_share_their_types(read):
    steps = [[price, 1] for price in range(20)]
    players = "".join(f"- {{name: p{number}, types: *t}}\n" for number in range(2000))
    data, lines = read(f"types: &t {json.dumps([{'buy': steps}] * 8)}\nplayers:\n{players}")
    assert data["players"][-1] == {"name": "p1999", "types": [{"buy": steps}] * 8}
    assert lines["players", 1999, "types"] == 2002


def test_a_faulty_value_is_quoted_back():
    with pytest.raises(InputError, match=r"^the value '\[1, 2': this is not valid YAML"):
        parse_value("[1, 2")
