"""Flags that a command takes for the sake of the others, and does nothing with."""

import click

from rtraim.cli.stderr import warn


def warn_if_given(cause: str, *names: str) -> None:
    """A warning for each of these parameters that is on the command line."""
    context = click.get_current_context()
    for option in context.command.params:
        is_given = context.get_parameter_source(option.name or "") is click.core.ParameterSource.COMMANDLINE
        if option.name in names and is_given:
            warn(f"{option.opts[0]} has no effect: {cause}")


def warn_of_broker_flags() -> None:
    """For a command that has the common flags and no broker."""
    warn_if_given(f"{click.get_current_context().info_name} publishes nothing", "mqtt", "node")
