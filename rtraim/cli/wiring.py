"""Putting a node together with its files. Nothing here needs asyncio or a network library."""

from contextlib import ExitStack
from pathlib import Path

from rtraim.cli.options import refuse_overwrite
from rtraim.config import Config
from rtraim.config.node import Output
from rtraim.errors import InputError
from rtraim.node.files import STANDARD_OUTPUT, OutputFile
from rtraim.node.node import Node
from rtraim_replay.regression.logs import CSV_HEADER, csv_line


def protect_inputs(
    config: Config, output: Output, inputs: list[Path | None], report: Path | None = None
) -> None:
    """Refuse an output that is one of the inputs, or a file that the config names."""
    if report == STANDARD_OUTPUT:
        raise InputError("--report needs the name of a file")
    mqtt = config.mqtt
    secrets = mqtt.password_file, mqtt.ca_file, mqtt.cert_file, mqtt.key_file
    written = output.solutions, output.record
    refuse_overwrite(
        [*inputs, *map(Path, filter(None, secrets))], [report, *map(Path, filter(None, written))]
    )


def open_log(stack: ExitStack, node: Node, output: Output) -> OutputFile | None:
    """Have the node write its solutions to the file of `--out`, if there is one."""
    if not output.solutions:
        return None
    path = Path(output.solutions)
    is_csv = path.suffix.lower() == ".csv"
    file = OutputFile(path, header=CSV_HEADER if is_csv else b"", append=output.append, lines=True)
    node.log_to(stack.enter_context(file), csv_line if is_csv else None)
    return file


def add_bounds(stack: ExitStack, node: Node, *, paced: bool) -> None:
    """Have the node attach the fault-free bounds, if the config asks for them."""
    if node.config.integrity.fault_free_bounds:
        from rtraim.node.attach_bounds import from_worker, in_line

        node.amend = stack.enter_context(from_worker(node.monitor)) if paced else in_line(node.monitor)


def require_complete_files(node: Node) -> None:
    """At the end of a run, fail if a file lacks records."""
    for path, cause in node.incomplete.items():
        raise InputError(f"{path} is incomplete: {cause}")
