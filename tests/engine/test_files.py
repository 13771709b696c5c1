import gzip
import json
import random
import subprocess
import sys

import numpy as np
import pytest

import sdtn
from sdtn._cli import main
from sdtn._io import network_file

TINY = """{"name": "tiný", "num-variables": 2, "num-constraints": 1, "status": "feasible", "comment": "",
 "variables": [{"id": 1, "domain-size": 1, "domains": [{"l": 0, "u": 9}]},
               {"id": 2, "domain-size": 2, "domains": [{"l": 0, "u": 2}, {"l": 6, "u": 8}]}],
 "constraints": ["1 2 -3"]}
"""


@pytest.fixture
def save(tmp_path):
    def save(content):
        path = tmp_path / "net.json"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize(
    "content",
    [
        TINY,
        TINY.encode("utf-8-sig"),
        TINY.encode("utf-16"),
        TINY.encode("utf-16-be"),
        TINY.encode("utf-32"),
        gzip.compress(TINY.encode()),
        TINY.replace("\n", "\r\n\r\n").replace("  ", "\t"),
        TINY.upper(),
        TINY.replace('"u": 9', '"u": 9.0').replace("1 2 -3", " 1  2 -3.0"),
        TINY.replace('"id": 1', '"id": 0').replace('"id": 2', '"id": 1').replace('"id": 0', '"id": 2')
        .replace("1 2 -3", "2 1 -3"),
    ],
)  # fmt: skip
def test_a_file_reads_the_same_however_it_was_saved(save, content):
    assert sorted(sdtn.read(save(content)).earliest_schedule()) == [0, 6]


def test_a_legacy_code_page_is_read_with_a_warning(save):
    with pytest.warns(UnicodeWarning, match="net.json: line 1 is not UTF-8"):
        assert sdtn.read(save(TINY.encode("cp1252"))).earliest(1) == 6


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"1 2 -3"]}', '"1 2', "line 4, column .*cut short"),
        pytest.param('"u": 9', '"u": ' + "9" * 5000, "line 2: a number has far too many digits", id="digits"),
        ('"num-variables": 2', '"num-variables": 3', "num-variables is 3, but 2 are listed"),
        ('"num-constraints": 1', '"num-constraints": 0', "num-constraints is 0, but 1 are listed"),
        ('"domain-size": 2', '"domain-size": 1', r"variables\[1\].domain-size is 1, but 2"),
        ('"id": 2', '"id": 1', r"variables\[1\]: the id 1 comes twice"),
        ('"id": 2', '"id": 5', "ids run from 1 to 2"),
        ('"constraints"', '"constrants"', "'constrants' is unknown.*did you mean 'constraints'"),
        ('"u": 9', '"u": 9, "u": 1', r"variables\[0\].domains\[0\]: the key 'u' comes twice"),
        ('"u": 9', '"u": NaN', r"variables\[0\].domains\[0\].u.*not a whole number"),
        ('"u": 9', '"u": 9.5', "scale"),
        ('"u": 9', '"u": 1e999999999', "not a whole number"),
        ('"u": 9', '"u": true', "expected a number"),
        ('"u": 9', '"u": 99999999999999999999', "out of range"),
        ('"u": 9', '"u": -1', "reversed"),
        ("1 2 -3", "1 3 -3", r"constraints\[0\]: there is no variable with the id 3"),
        ("1 2 -3", "1 2", r"constraints\[0\]: expected three integers"),
        (TINY, "", "empty"),
        (TINY, "[" * 100_000, "nested"),
    ],
    ids=lambda text: text[:20],
)
def test_a_broken_file_is_refused_with_its_name_and_the_place(save, old, new, message):
    with pytest.raises(sdtn.FormatError, match=f"net.json: .*{message}"):
        sdtn.read(save(TINY.replace(old, new)))


def test_cut_gzip_is_refused(save):
    with pytest.raises(sdtn.FormatError, match="gzip"):
        sdtn.read(save(gzip.compress(TINY.encode())[:-20]))


def test_a_written_network_has_the_authors_keys_and_one_constraint_a_pair(save, tmp_path):
    net = sdtn.read(save(TINY))
    net.add_constraint(0, 1, -9)
    net.add_constraint(0, 1, 4)
    sdtn.write(net, tmp_path / "out.json")
    expected = json.loads(TINY) | {"name": "out", "status": "infeasible", "constraints": ["1 2 -9"]}
    assert json.loads((tmp_path / "out.json").read_text()) == expected
    assert sorted(path.name for path in tmp_path.iterdir()) == ["net.json", "out.json"]


@pytest.mark.parametrize("name", ["out.json", "out.json.gz"])
def test_writing_keeps_indices_and_extreme_times(tmp_path, name):
    net = sdtn.Network()
    net.add_point(), net.add_point(), net.add_point([(-sdtn.HORIZON, 3)])
    net.remove_point(1)
    sdtn.write(net, tmp_path / name)
    assert sdtn.read(tmp_path / name).latest_schedule().tolist() == [sdtn.HORIZON, 0, 3]


def test_check_prints_a_schedule_a_conflict_or_an_error(save, capsys):
    assert main(["check", str(save(TINY)), "--json", "--method", "cra"]) == 0
    assert json.loads(capsys.readouterr().out) == {"class": "sdtp", "feasible": True, "schedule": {"1": 0, "2": 6}}
    assert main(["check", str(save(TINY.replace("-3", "-9"))), "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["conflict"] == {"constraints": ["1 2 -9"], "points": [1, 2]}
    assert main(["check", "nowhere.json"]) == 2
    assert capsys.readouterr() == ("", "sdtn: nowhere.json: No such file or directory\n")


def test_importing_the_engine_loads_nothing_heavier_than_numpy():
    script = """
import sys, numpy, numpy.typing
before = set(sys.modules)
import sdtn
from sdtn._io import network_file
loaded = {name.split(".")[0] for name in set(sys.modules) - before if "cython" not in name}
print(sorted(loaded - sys.stdlib_module_names))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "['sdtn']\n"


def test_the_fast_scanner_takes_nothing_that_the_plain_reader_reads_otherwise(monkeypatch):
    rng, taken = random.Random(0), 0
    scan = network_file.scan
    monkeypatch.setattr(network_file, "scan", lambda data: None)
    for _ in range(20_000):
        data = bytearray(TINY.encode())
        for _ in range(rng.randint(1, 2)):
            place = rng.randrange(len(data))
            data[place : place + rng.randint(0, 2)] = rng.choices(b' \n0123-.,:"{}[]\\\0e', k=rng.randint(0, 2))
        if (arrays := scan(bytes(data))) is not None:
            fast, plain = sdtn.Network.from_arrays(*arrays), network_file.parse(bytes(data), "net.json")
            assert all(map(np.array_equal, fast.to_arrays(), plain.to_arrays())), data
            taken += 1
    assert taken > 500
