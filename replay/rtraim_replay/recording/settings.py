"""The settings of a replay: the recorded ones, with what its user has chosen laid over them."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from msgspec import structs

from rtraim.config import Config, load_config
from rtraim.config.changes import with_choices
from rtraim.errors import InputWarning
from rtraim_replay.recording.companion import Change, Start


class Settings:
    """`config` takes the place of those that a run started with. `overrides` hold through every change.

    A file that recorded settings name is also looked for in `folders`.
    """

    def __init__(
        self,
        config: Config | None,
        overrides: Mapping[str, Any],
        folders: Sequence[Path],
        warn: Callable[[str], object],
    ) -> None:
        self._config, self._overrides, self._folders, self._warn = config, _given(overrides), folders, warn

    @property
    def overridden(self) -> list[str]:
        """The keys, as a config file has them."""
        return [
            name
            for key, value in self._overrides.items()
            for name in ([f"{key}.{inner}" for inner in value] if isinstance(value, dict) else [key])
        ]

    def at_start(self, start: Start | None) -> Config:
        if self._config:
            return self._overriding(self._config)
        if start:
            return self._overriding(self._with_files_here(start.settings))
        return load_config(**self._overrides)

    def after(self, change: Change, before: Config) -> Config:
        """An operation that is overridden keeps its fallbacks, limits and budget too."""
        keys = () if "operation" in self._overrides else ("operation", "fallback", "limits", "budget")
        signals = structs.replace(before.signals, deselect=change.deselect)
        values = {key: getattr(change, key) for key in (*keys, "approach")}
        return self._overriding(structs.replace(before, signals=signals, **values))

    def _overriding(self, config: Config) -> Config:
        values = dict(self._overrides)
        operation, fallback, approach = (
            values.pop(key, None) for key in ("operation", "fallback", "approach")
        )
        for key, value in values.items():
            if isinstance(value, dict) and hasattr(config, key):
                values[key] = structs.asdict(getattr(config, key)) | value
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # they would be of a part
            checked = load_config(**values)
            config = with_choices(config, operation, fallback, approach or config.approach)
        return Config(**structs.asdict(config) | {key: getattr(checked, key) for key in values})

    def _with_files_here(self, config: Config) -> Config:
        geoid, osnma = config.geoid, config.osnma
        if geoid != "off":
            geoid = self._find(geoid, "heights above sea level may differ") or "auto"
        if osnma.files:
            lack = "the built-in keys are used, and authentication may differ"
            trees, keys = (
                [self._find(n, lack) for n in names] for names in (osnma.merkle_tree, osnma.public_key)
            )
            if not all(trees + keys):
                trees = keys = []
            osnma = structs.replace(osnma, merkle_tree=tuple(trees), public_key=tuple(keys))
        return structs.replace(config, geoid=geoid, osnma=osnma)

    def _find(self, name: str, consequence: str) -> str | None:
        for path in (*(folder / Path(name).name for folder in self._folders), Path(name)):
            if os.path.isfile(path):  # noqa: PTH113 (pathlib raises for a folder that is closed to us)
                return str(path)
        self._warn(
            f"the live run used {name}, which is neither there nor beside the recording: {consequence}"
        )
        return None


def _given(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """None leaves a value alone."""
    values = {key: _given(value) if isinstance(value, Mapping) else value for key, value in overrides.items()}
    return {key: value for key, value in values.items() if value is not None and value != {}}
