"""What a report says first: whether it is whole, what happened, and whether the levels held."""

from rtraim.config.operations import CUSTOM_ISM
from rtraim.messages import Assumptions
from rtraim_replay.regression.report.events import LASTING, Clock, Events, extent
from rtraim_replay.regression.report.markup import Markup, tag
from rtraim_replay.regression.summary import Summary
from rtraim_replay.regression.summary.text import misled_names, why_unchecked
from rtraim_replay.regression.wording import counted, level_name

MOST_NAMED_SATELLITES = 6
_GRAVE = ("spoofing suspected", "alert")
_TROUBLES = LASTING.keys() - {
    "misleading",
    "unbounded",
    "raised",
}  # the verdict's, and one that costs nothing


def banners(
    summary: Summary, events: Events, assumptions: Assumptions | None, clock: Clock, *, complete: bool
) -> list[Markup]:
    """Nothing that happened is graver than a misleading epoch that was marked available."""
    both = [_what_happened(summary, events, clock), _verdict(summary, complete)]
    found = both[::-1] if summary.misleading_available else both
    if not complete:
        text = (
            f"This page covers {counted(summary.epochs, 'epoch')}, and says nothing of the rest of the data."
        )
        found.insert(0, _banner("caution", "Partial", text))
    hopeful = assumptions.hopeful if assumptions else ()
    if hopeful or CUSTOM_ISM in summary.isms:
        values = f": {', '.join(hopeful)}" if hopeful else ""
        text = f"The levels rest on values more hopeful than the named set's{values}."
        found.append(_banner("caution", "Custom support data", text))
    return found


def _banner(style: str, word: str, *content: str) -> Markup:
    return tag("p", tag("strong", word), *content, class_=f"verdict {style}")


def _what_happened(summary: Summary, events: Events, clock: Clock) -> Markup:
    """A line for each kind of trouble, under the name of the gravest."""
    totals = {kind: total for kind, total in events.totals().items() if kind in _TROUBLES}
    lines = {LASTING[kind].name: extent(total) or "once" for kind, total in totals.items()}
    if excluded := sorted(summary.exclusions):
        few = len(excluded) <= MOST_NAMED_SATELLITES
        lines["Excluded"] = " ".join(excluded) if few else counted(len(excluded), "satellite")
    if not lines:
        names = " or ".join(map(level_name, summary.operations))
        text = f"{names} was available at every epoch." if summary.epochs else "There were no epochs."
        return _banner("unknown", "No interruption" if summary.epochs else "Empty", text)
    gravest = next(iter(totals), None)
    if gravest is None:
        word, why = "Fault excluded", "The service went on."
    else:
        first = totals[gravest].first
        word = LASTING[gravest].name
        why = f"From {clock(first.first_utc)}" + (f": {first.text}." if first.text else ".")
    if gravest == "outage" and summary.services:
        word = "Service interrupted"
    items = (tag("span", tag("b", f"{name}:"), f" {text}", class_="item") for name, text in lines.items())
    return _banner("bad" if gravest in _GRAVE else "caution", word, why, *items)


def _verdict(summary: Summary, complete: bool) -> Markup:
    """Whether the levels held. Part of a run can fail, but cannot pass."""
    if not summary.checked:
        why = why_unchecked(summary)
        return _banner("unknown", "Levels not checked", f"{why[0].upper()}{why[1:]}.")
    checked = counted(summary.checked, "epoch")
    text = f"The error was above a protection level in {summary.misleading:,} of {checked} checked. "
    if summary.misleading_available:
        style, word = "bad", "Misleading"
        text += f"In {summary.misleading_available:,}, that level was marked available, "
        text += f"for {misled_names(summary)}."
    elif summary.misleading:
        style, word = "caution", "Misleading, but not marked available"
        text += "Each such level was of an operation that was unavailable then."
    else:
        style, word = ("good", "Levels held") if complete else ("unknown", "Checked in part")
        text = f"The error stayed within its protection level in all {checked} checked."
    if summary.checked < summary.epochs:
        text += f" Another {summary.epochs - summary.checked:,} had no level or no true position."
    return _banner(style, word, text)
