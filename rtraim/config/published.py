"""The keys of `[approach]` that name a published approach, in place of describing one."""

from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct, structs

from rtraim.config.approach import Approach
from rtraim.config.cifp import read_cifp
from rtraim.config.fas import read_fas
from rtraim.errors import InputError


class _Source(Struct):
    cifp: str | None = None
    airport: str | None = None
    procedure: str | None = None
    fas: str | None = None
    name: str = ""


def read_approach(table: dict[str, Any]) -> tuple[str | None, Approach | dict[str, Any] | None]:
    """The table's `cifp`, and its approach: a published one, the keys that describe one, or none."""
    table = {key: value for key, value in table.items() if value is not None}
    try:
        source = msgspec.convert(table | _as_text(table.get("cifp")), _Source)
    except msgspec.ValidationError as error:
        raise InputError(f"approach: {error}".replace("`$.", "`")) from None
    cifp = None if source.cifp is None else read_cifp(Path(source.cifp))
    described = {key: value for key, value in table.items() if key != "cifp"}
    named = [key for key in ("fas", "airport", "procedure") if key in table]
    if not named:
        return source.cifp, described or (None if cifp else {})
    if others := [key for key in table if key not in _Source.__struct_fields__]:
        raise InputError(f"approach.{others[0]} cannot go with approach.{named[0]}: the record gives it")
    if source.fas is not None:
        if len(named) > 1:
            raise InputError("give approach.fas, or approach.airport and approach.procedure, but not both")
        approach = read_fas(source.fas)
    elif cifp is None or source.airport is None:
        raise InputError(f"approach.{named[0]} needs approach.{'cifp' if cifp is None else 'airport'} too")
    else:
        approach = cifp.approach(source.airport, source.procedure or "")
    return source.cifp, structs.replace(approach, name=source.name or approach.name)


def approach_table(cifp: str | None, approach: Approach | None) -> dict[str, Any] | None:
    """The inverse of `read_approach`."""
    table = structs.asdict(approach) if approach else {}
    if approach and approach.fas:
        keys = ("airport", "procedure") if cifp and approach.procedure else ("fas",)
        table = {key: table[key] for key in ("name", *keys)}
    return table | {"cifp": cifp} if approach or cifp else None


def _as_text(cifp: object) -> dict[str, str]:
    return {"cifp": str(cifp)} if isinstance(cifp, Path) else {}
