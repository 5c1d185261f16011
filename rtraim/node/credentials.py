"""Passwords and certificates, for the broker and for an NTRIP caster."""

import ssl
from pathlib import Path

from rtraim.config.node import MAX_CREDENTIAL_BYTES, Mqtt, Receiver
from rtraim.errors import InputError
from rtraim.text import read_text


def password(settings: Mqtt | Receiver) -> str | None:
    """The password given directly, or else the first line of the password file."""
    secret = settings.password or None
    if secret is None and settings.password_file:
        secret = read_text(Path(settings.password_file), MAX_CREDENTIAL_BYTES).partition("\n")[0]
        if not secret:
            raise InputError(f"{settings.password_file}: the first line must hold the password")
    if secret and not settings.username:  # MQTT-3.1.2-22
        raise InputError(f"a password needs {type(settings).__name__.lower()}.username as well")
    return secret


def tls_context(
    ca_file: str | None, cert_file: str | None = None, key_file: str | None = None
) -> ssl.SSLContext:
    """The server's chain of certificates and its name are always verified."""
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(f"{ca_file}: {_file_problem(error, 'a PEM certificate')}") from None
    # From Python 3.13 the default also wants extensions that an authority made by mosquitto-tls(7) lacks.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if cert_file:
        try:
            context.load_cert_chain(cert_file, key_file, password="")  # never prompt
        except OSError as error:
            names = " and ".join(filter(None, (cert_file, key_file)))
            problem = _file_problem(error, "a PEM certificate with its unencrypted key")
            raise InputError(f"{names}: {problem}") from None
    return context


def _file_problem(error: OSError, expected: str) -> str | None:
    return f"not {expected}" if isinstance(error, ssl.SSLError) else error.strerror
