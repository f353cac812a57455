import json
import runpy
from pathlib import Path

import jsonschema
import pytest
import yaml

from pvbus.messages import KINDS, encode
from support.plants import reading

ROOT = Path(__file__).parents[2]
API = ROOT / "docs/api"


def test_the_committed_files_are_what_the_code_makes():
    files = runpy.run_path(str(ROOT / "infra/generate.py"))["generated_files"]()
    assert [path for path, text in files.items() if path.read_text() != text] == [], "run `make generate`"
    assert {*API.rglob("*.*"), *(ROOT / "infra/grafana/dashboards").iterdir()} == set(files)


def test_the_asyncapi_document_leads_from_a_topic_to_a_schema_that_judges_its_payload():
    channels = yaml.safe_load((API / "asyncapi.yaml").read_text())["channels"]
    topic, payload = encode(reading())
    (channel,) = (one for one in channels.values() if one["address"].format(site="roof", source="meter") == topic)
    schema = json.loads((API / channel["messages"]["reading"]["payload"]["$ref"]).read_text())
    jsonschema.validate(json.loads(payload), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(json.loads(payload) | {"ac_power": "high"}, schema)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_has_a_valid_schema_and_a_place_on_the_page_of_topics(kind):
    jsonschema.Draft7Validator.check_schema(json.loads((API / f"schemas/{kind}.json").read_text()))
    assert f"| `{kind}` |" in (ROOT / "docs/topics.md").read_text()
