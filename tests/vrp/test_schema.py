"""The JSON Schema of our format, judged by the jsonschema package."""

import json
import re
from pathlib import Path

import jsonschema
import pytest

import mixed
import sdtn_vrp
from sdtn_vrp._cli import main

ROOT = Path(__file__).parents[2]
SMALL = {"locations": [[0, 0]], "vehicles": [{"id": "van", "start": 0, "end": 0}], "visits": []}


@pytest.fixture
def validator(capsys):
    assert main(["schema"]) == 0
    jsonschema.Draft202012Validator.check_schema(schema := json.loads(capsys.readouterr().out))
    return jsonschema.Draft202012Validator(schema)


@pytest.mark.filterwarnings("ignore")
def test_it_accepts_the_manuals_problems_and_all_that_we_write(validator, tmp_path):
    texts = [path.read_text() for path in (ROOT / "docs/examples").glob("*.json")]
    texts += re.findall(r'```json\n(\{"format": "sdtn-vrp/.*?)```', (ROOT / "docs/formats.md").read_text(), re.DOTALL)
    for problem in (sdtn_vrp.read(ROOT / "docs/examples/orders"), *(mixed.solved_mix(seed)[1] for seed in range(40))):
        sdtn_vrp.write(problem, tmp_path / "day.json")
        texts.append((tmp_path / "day.json").read_text())
    assert [error.message for text in texts for error in validator.iter_errors(json.loads(text))] == []


@pytest.mark.parametrize(
    "change",
    [
        {"visit": []},
        {"visits": [{"id": "a"}]},
        {"visits": [{"id": "a", "location": 0, "servce": 1}]},
        {"visits": [{"id": "a", "location": 0, "windows": [1, 2]}]},
        {"visits": [{"id": "a", "location": 0, "service": "long"}]},
        {"time_unit": "days"},
    ],
)
def test_it_refuses_what_the_reader_refuses(validator, tmp_path, change):
    for document, is_valid in ((SMALL | {"$schema": "schema.json"}, True), (SMALL | change, False)):
        (tmp_path / "day.json").write_text(json.dumps(document))
        assert validator.is_valid(document) == is_valid
        assert (main(["solve", str(tmp_path / "day.json"), "--iterations", "1"]) == 0) == is_valid
