"""Write the JSON Schemas of the messages from their types: `python schemas/generate.py`."""

import json
from pathlib import Path
from typing import Any

import msgspec

from rtraim.messages import SCHEMA, Solution
from rtraim.node.messages import Alert, Command, Prediction, Status

DIALECT = "https://json-schema.org/draft/2020-12/schema"
MESSAGES = {
    "solution": Solution,
    "alert": Alert,
    "status": Status,
    "prediction": Prediction,
    "command": Command,
}

# What the types cannot say: a position is never available without its protection.
AVAILABLE_IS_PROTECTED = {
    "if": {"properties": {"state": {"const": "available"}}},
    "then": {
        "required": ["position", "hpl_m"],
        "properties": {"position": {"type": "object"}, "hpl_m": {"type": "number"}},
    },
}


def schema(message: type) -> dict[str, Any]:
    """A schema that will still accept the message after fields, or kinds of alert, are added to it."""
    definitions = msgspec.json.schema(message, schema_hook=_any_value)["$defs"]
    if message is Command:  # it is read, and strictly
        return {"$schema": DIALECT, **definitions["Command"]}
    for definition in definitions.values():
        definition.pop("additionalProperties", None)
        for field in definition["properties"].values():
            field.pop("default", None)  # every field is always sent
    top = definitions.pop(message.__name__)
    top["properties"]["schema"] = {"const": SCHEMA}
    top["required"].insert(0, "schema")
    if message is Solution:
        top |= AVAILABLE_IS_PROTECTED
    if message is Alert:
        top["properties"]["kind"] = {"type": "string", "examples": top["properties"]["kind"]["enum"]}
    return {"$schema": DIALECT, **top, **({"$defs": definitions} if definitions else {})}


def _any_value(kind: type) -> dict[str, Any]:
    if kind is not object:
        raise NotImplementedError
    return {"description": "Any JSON value."}


def path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.schema.json")


if __name__ == "__main__":
    for name, message in MESSAGES.items():
        path(name).write_text(json.dumps(schema(message), indent=2, ensure_ascii=False) + "\n", "utf-8")
