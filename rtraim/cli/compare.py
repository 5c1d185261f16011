"""`rtraim compare`."""

import sys
from pathlib import Path

import click
import msgspec

from rtraim.cli.node_options import truth_option
from rtraim.cli.options import Number
from rtraim.cli.stderr import warn
from rtraim.errors import InputError
from rtraim_replay.regression.compare import DEFAULT_EXAMPLES, DEFAULT_TOLERANCE_M, Comparison, Tolerances
from rtraim_replay.regression.log_reader import read_solutions
from rtraim_replay.regression.truth import parse_truth

DIFFERENT_STATUS = 1


@click.command(context_settings={"show_default": True})
@click.argument("a", type=click.Path(path_type=Path), metavar="A.jsonl")
@click.argument("b", type=click.Path(path_type=Path), metavar="B.jsonl")
@click.option(
    "--position-tolerance",
    default=DEFAULT_TOLERANCE_M,
    type=Number(min=0),
    metavar="METRES",
    help="How far a position may move.",
)
@click.option(
    "--level-tolerance",
    default=DEFAULT_TOLERANCE_M,
    type=Number(min=0),
    metavar="METRES",
    help="How much HPL, VPL and EMT may change.",
)
@click.option(
    "--show",
    type=click.IntRange(min=0),
    default=DEFAULT_EXAMPLES,
    metavar="N",
    help="Epochs to list for each kind of difference.",
)
@truth_option
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
def command(
    a: Path,
    b: Path,
    position_tolerance: float,
    level_tolerance: float,
    show: int,
    truth: str | None,
    as_json: bool,
) -> None:
    """Say what got better or worse from log A to log B, and at which epochs they differ.

    Epochs are matched by time. The exit status is 1 on any difference, a missing epoch included.
    """
    tolerances = Tolerances(position_tolerance, level_tolerance)
    true_place = None if truth is None else parse_truth(truth)
    comparison = Comparison(read_solutions(a, warn), read_solutions(b, warn), tolerances, show, true_place)
    if not comparison.matched and not comparison.differences:
        raise InputError(f"{a} and {b} hold only no_data lines: there is nothing to compare")
    if as_json:
        click.echo(msgspec.json.format(msgspec.json.encode(comparison.to_dict())))
    else:
        click.echo("\n".join(comparison.lines()))
    if comparison.differences:
        sys.exit(DIFFERENT_STATUS)
