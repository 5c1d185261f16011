"""What every report is written into: one file, with its style sheet and no script."""

import os
from importlib import resources

from rtraim.drafts import replacing
from rtraim.version import __version__
from rtraim_replay.regression.report.markup import Markup, tag

_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
)


def write_page(path: str | os.PathLike[str], title: str, *content: Markup) -> None:
    footer = tag("footer", f"rtraim {__version__}. A prototype: not certified for navigation.")
    style = Markup(resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8"))
    head = tag("head", _HEAD, tag("title", title), tag("style", style))
    page = tag("html", head, tag("body", *content, footer), lang="en")
    with replacing(path) as draft:
        draft.write_text(f"<!DOCTYPE html>\n{page}\n", encoding="utf-8", errors="replace")
