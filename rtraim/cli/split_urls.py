"""Keeping a password out of the usage errors."""

import os
import re

from rtraim.errors import InputError

_LOGIN_URL = re.compile(r"(?i)(?:--\w+=)?(ntrips?|mqtts?|embedded):")


def refuse_split_url(arguments: list[str]) -> None:
    """Refuse a URL that the shell has split at a space in its password, lest an error repeat the pieces.

    The sign is a word with `@` that is no file, after such a URL and before the next long flag.
    """
    scheme = None
    for word in arguments:
        if url := _LOGIN_URL.match(word):
            scheme = url[1].lower()
        elif re.fullmatch(r"--[a-z-]+(=.*)?", word):
            scheme = None
        elif scheme and "@" in word and not os.path.lexists(word):
            raise InputError(
                f"the {scheme} URL seems to have a space in its password: "
                "put the URL in quotes, write the space as %20, or use a password file"
            )
