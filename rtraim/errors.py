"""The one exception and the one warning that users see."""


class InputError(ValueError):
    """Unusable input or usage. The message is one line that names the file or value, and the cause."""


class InputWarning(UserWarning):
    """Input that was read on an assumption. The message names the file and the assumption."""
