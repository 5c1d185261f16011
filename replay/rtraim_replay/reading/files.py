"""The input files of a replay, which are opened as every other is."""

from rtraim.input_files import PathLike, Source, listed, open_input, sources

__all__ = ["PathLike", "Source", "listed", "open_input", "sources"]
