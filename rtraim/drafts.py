"""Writing a file so that a full disk, or any other failure, leaves the old one whole."""

import contextlib
import errno
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from rtraim.errors import InputError


class Draft:
    """A hidden file beside `target`, to be written at `path`. It has the same extension.

    A device or a pipe cannot be replaced, and nor can a file in a folder that is closed to us. There,
    `path` is the target itself.
    """

    def __init__(self, target: Path) -> None:
        self.path = self._target = target
        if target.exists() and not target.is_file():
            return
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(target))
        behind_links = Path(os.path.realpath(target))
        draft = behind_links.with_name(f".rtraim-{os.urandom(6).hex()}{target.suffix}")
        with contextlib.suppress(PermissionError):
            draft.touch(exist_ok=False)
            self.path, self._target = draft, behind_links
            with contextlib.suppress(FileNotFoundError):
                shutil.copymode(behind_links, draft)

    def commit(self) -> None:
        """Put the draft in the target's place."""
        if self.path != self._target:
            with self.path.open("ab") as file:
                os.fsync(file.fileno())  # some file systems report a full disk only here
            self.path.replace(self._target)

    def discard(self) -> None:
        """Remove the draft, unless it has been committed."""
        if self.path != self._target:
            self.path.unlink(missing_ok=True)


def has_content(path: Path) -> bool:
    """Whether writing there would cost anything."""
    return os.path.isfile(path) and path.stat().st_size > 0  # noqa: PTH113 (pathlib raises for some names)


def labelled(path: Path, label: str) -> Path:
    """A name beside `path` with the same extensions: `day.csv.gz` gives `day.LABEL.csv.gz`."""
    extensions = "".join(path.suffixes[-2 if path.suffix.lower() == ".gz" else -1 :])
    return path.parent / f"{path.name.removesuffix(extensions)}.{label}{extensions}"


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yields where to write. That becomes `path` only if the block succeeds. Raises `InputError`."""
    try:
        draft = Draft(Path(path))
        try:
            yield draft.path
            draft.commit()
        finally:
            draft.discard()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from error
