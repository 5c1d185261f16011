"""`rtraim config`."""

from typing import Any

import click
import tomli_w
from msgspec import structs

from rtraim.cli.options import config_options
from rtraim.config import Config


@click.command()
@config_options
def command(config: Config) -> None:
    """Print the effective configuration as TOML. Passwords are left out."""
    click.echo(tomli_w.dumps(_without_unset(config.effective())), nl=False)
    if config.approach and config.approach.fas:
        values = _without_unset(structs.asdict(config.approach))
        click.echo("\n# The published approach, decoded:")
        click.echo("".join(f"# {line}\n" for line in tomli_w.dumps(values).split("\n")[:-1]), nl=False)


def _without_unset(values: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _without_unset(value) if isinstance(value, dict) else value
        for key, value in values.items()
        if value is not None
    }
