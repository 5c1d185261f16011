"""The `rtraim` command. A command's module is imported only when that command is asked for."""

import gc
import os
import signal
import sys
import warnings
from importlib import import_module
from typing import NoReturn

import click

from rtraim.cli.split_urls import refuse_split_url
from rtraim.cli.stderr import say, warn
from rtraim.errors import InputError
from rtraim.version import __version__

BAD_INPUT_STATUS = 2
REUSED_MEMORY_BYTES = 8_000_000
OBJECTS_BETWEEN_COLLECTIONS = 20_000  # an epoch makes many objects, and leaves no cycles
SIGNAL_STATUS_BASE = 128  # as shells report a signal

# Each has a module here that defines `command`.
COMMANDS = {
    "demo": "Fly a simulated approach with a fault.",
    "replay": "Monitor RINEX files or a receiver's raw log.",
    "run": "Monitor a live receiver.",
    "select": "Change a running node's operation or approach.",
    "display": "Serve the cockpit display.",
    "compare": "Report the differences between two solution logs.",
    "suite": "Replay many recordings, and hold each to its baseline.",
    "report": "Make the web page of a stored solution log.",
    "calibrate": "Measure a recording's errors, and fit an error model.",
    "simulate": "Act as a u-blox receiver, with no hardware.",
    "predict": "Predict availability at a place or along a route.",
    "map": "Map protection levels and availability over the world.",
    "reproduce": "Recompute the results of the source papers.",
    "config": "Print the effective configuration.",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        gc.disable()  # imports make no garbage, and searching them for it costs a tenth of a replay
        try:
            command: click.Command = import_module(f"{__name__}.{cmd_name}").command
        finally:
            gc.freeze()
            gc.enable()
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args and not ctx.resilient_parsing:  # the one mistake that is better met with the whole help
            click.echo(ctx.get_help(), err=True)
            ctx.exit(BAD_INPUT_STATUS)
        refuse_split_url(args)
        return super().parse_args(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="rtraim")
def group() -> None:
    """A real-time GNSS integrity monitor. A prototype: not certified for navigation."""


def main() -> NoReturn:
    """Run a command; bad usage or unusable input ends in one line and exit status 2."""
    suit_small_arrays()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            sys.exit(group(prog_name="rtraim", standalone_mode=False) or 0)
    except click.Abort:  # click's name for Ctrl-C
        sys.exit(SIGNAL_STATUS_BASE + signal.SIGINT)
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "rtraim"
        _fail(f"{error.format_message().rstrip('.')} (see {command} --help)")
    except InputError as error:
        _fail(str(error))
    except OSError as error:  # such as a full disk behind standard output
        sys.stdout = None  # or Python tries to flush it again as it exits
        _fail(": ".join(str(part) for part in (error.filename, error.strerror or error) if part))


def suit_small_arrays() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are too small to gain from threads
    # glibc keeps freed memory up to the size of the largest block freed so far. Without this one, each batch
    # of arrays goes back to the kernel and is faulted in again, which costs a tenth of a replay.
    bytes(REUSED_MEMORY_BYTES)
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)


def _fail(message: str) -> NoReturn:
    say(f"rtraim: {message}")
    sys.exit(BAD_INPUT_STATUS)
