"""The rows of an epoch in RINEX 3 and 4, where each satellite has one line that starts with its id."""

from rtraim_replay.reading.rinex.rows import HEADER_LABEL, ID_WIDTH, SATELLITE_ID, RowFinder, Rows
from rtraim_replay.reading.rinex.text import DamageError, Group


class Rinex3Rows(RowFinder):
    _miscounts = 0  # of epochs in a row
    _has_told_of_miscounts = False

    def find(self, group: Group, count: int, after_count: bytes) -> Rows:
        first = group.number + 1
        if len(group.body) == count and not (group.is_last and count and len(group.body[-1]) <= ID_WIDTH):
            self._miscounts = 0
            return Rows(group.body, range(first, first + count))
        if self._is_miscounted_by_habit(group):
            return Rows(group.body, range(first, first + len(group.body)))
        rows: dict[bytes, int] = {}  # a line that is merely repeated counts once
        end = 0
        while len(rows) < count and end < len(group.body):
            line = group.body[end]
            if SATELLITE_ID.match(line) and not HEADER_LABEL.match(line):
                rows.setdefault(line, first + end)
            elif line.startswith(b">") or HEADER_LABEL.match(line):
                break
            else:
                self._text.stray(first + end, [line])
            end += 1
        self._report_stray(first + end, group.body[end:])
        if len(rows) < count:
            # With more lines gone, the rest could belong to a later epoch.
            cause = f"the epoch has {len(rows)} of its {count} satellites"
            if group.is_last or len(rows) < count - 1:
                raise DamageError(cause)
            self._text.damage(group.number, cause)
        if len({row[:ID_WIDTH] for row in rows}) < len(rows):
            raise DamageError("the lines of two epochs run together")
        return Rows(list(rows), list(rows.values()))

    def _is_miscounted_by_habit(self, group: Group) -> bool:
        """One epoch with other rows than it announces has lost lines. A run of them has been edited."""
        ids = {line[:ID_WIDTH] for line in group.body}
        is_sound = len(ids) == len(group.body) and all(map(SATELLITE_ID.fullmatch, ids))
        self._miscounts = self._miscounts + 1 if is_sound else 0
        if self._miscounts > 1 and not self._has_told_of_miscounts:
            self._has_told_of_miscounts = True
            self._text.warn(
                "the epochs miscount their satellites; the rows are read as they stand", group.number
            )
        return self._miscounts > 1
