"""Write the files that are made from code: dashboards, JSON Schemas, the AsyncAPI document and the list of fields."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml
from pydantic.json_schema import GenerateJsonSchema

from pvbus.messages import KINDS, Message, topic_filter
from pvbus.messages.base import ID_PATTERN
from pvbus_cli.grafana import dashboards

ROOT = Path(__file__).parents[1]


class _Draft7(GenerateJsonSchema):
    """The draft that AsyncAPI builds on, with no titles that only repeat a field's name."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def generated_files() -> dict[Path, str]:
    files = {ROOT / f"infra/grafana/dashboards/{name}.json": _json(model) for name, model in dashboards().items()}
    for kind, model in KINDS.items():
        schema = {"$schema": "http://json-schema.org/draft-07/schema#"} | _schema(model)
        files[ROOT / f"docs/api/schemas/{kind}.json"] = _json(schema)
    files[ROOT / "docs/api/asyncapi.yaml"] = yaml.safe_dump(_asyncapi(), sort_keys=False, width=120)
    files[ROOT / "docs/api/fields.md"] = _field_tables()
    return files


def _schema(model: type[Message]) -> dict[str, Any]:
    return model.model_json_schema(schema_generator=_Draft7)


def _asyncapi() -> dict[str, Any]:
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "pvbus",
            "version": version("pvbus"),
            "description": f"One JSON object a message. Ids match {ID_PATTERN}. Ignore fields that you do not know.",
        },
        "defaultContentType": "application/json",
        "servers": {
            "compose": {"host": "localhost:1883", "protocol": "mqtt", "security": [{"type": "userPassword"}]},
        },
        "channels": {
            kind: {
                "address": topic_filter(model, "{site}", "{source}"),
                "description": model.__doc__,
                "parameters": {
                    "site": {"description": "The site's id."},
                    "source": {"description": "The id of the device, array or service."},
                },
                "messages": {kind: {"payload": {"$ref": f"./schemas/{kind}.json"}}},
            }
            for kind, model in KINDS.items()
        },
        "operations": {
            f"send_{kind}": {
                "action": "send",
                "channel": {"$ref": f"#/channels/{kind}"},
                "bindings": {"mqtt": {"qos": 1, "retain": model.RETAINED}},
            }
            for kind, model in KINDS.items()
        },
    }


def _field_tables() -> str:
    lines = ["# Message fields", "", "`make generate` writes this page from the models. Bold fields are required."]
    models: list[type[Message]] = [Message, *KINDS.values()]
    for model in models:
        own = {name: field for name, field in model.model_fields.items() if name not in Message.model_fields}
        heading = [f"## {model.KIND}", "", str(model.__doc__)] if own else ["## Every message"]
        lines += ["", *heading, "", "| Field | Meaning |", "| --- | --- |"]
        for name, field in (own or model.model_fields).items():
            mark, meaning = "**" * field.is_required(), " ".join((field.description or "").split())
            lines.append(f"| {mark}`{name}`{mark} | {meaning.replace('|', '&#124;')} |")
    return "\n".join(lines) + "\n"


def _json(value: object) -> str:
    return json.dumps(value, indent=2) + "\n"


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
