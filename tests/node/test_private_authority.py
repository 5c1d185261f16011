"""TLS with certificates made as mosquitto-tls(7) says: no key usage, and the name only in the subject."""

import asyncio
import ssl
import subprocess

import pytest

from rtraim.node.credentials import tls_context

KEY = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
RECIPE = (
    f"req -new -x509 -days 2 -extensions v3_ca {KEY} -subj /CN=authority -keyout ca.key -out ca.crt",
    f"req -new -x509 -days 2 -extensions v3_ca {KEY} -subj /CN=authority -keyout other.key -out other.crt",
    f"req -new {KEY} -subj /CN=broker -keyout server.key -out server.csr",
    "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out server.crt -days 2",
)


@pytest.fixture(scope="module")
def folder(program, tmp_path_factory):
    folder = tmp_path_factory.mktemp("authority")
    for command in RECIPE:
        subprocess.run([program("openssl"), *command.split()], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture(autouse=True)
def strict_as_python_3_13(monkeypatch):
    def create(create=ssl.create_default_context, **arguments):
        context = create(**arguments)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    monkeypatch.setattr(ssl, "create_default_context", create)


def connect(folder, context, name):
    """The subject of the server's certificate."""
    own = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    own.load_cert_chain(folder / "server.crt", folder / "server.key")

    async def main():
        async with await asyncio.start_server(lambda _, one: one.close(), "127.0.0.1", 0, ssl=own) as server:
            address = server.sockets[0].getsockname()
            _, writer = await asyncio.open_connection(*address, ssl=context, server_hostname=name)
            subject = writer.get_extra_info("peercert")["subject"]
            writer.transport.abort()
            return subject

    return asyncio.run(main())


def test_it_connects_where_the_strict_default_would_not(folder):
    with pytest.raises(ssl.SSLCertVerificationError):
        connect(folder, ssl.create_default_context(cafile=folder / "ca.crt"), "broker")
    assert connect(folder, tls_context(str(folder / "ca.crt")), "broker") == ((("commonName", "broker"),),)


@pytest.mark.parametrize(
    ("authority", "name", "cause"),
    [("ca.crt", "another", "Hostname mismatch"), ("other.crt", "broker", "signature failure")],
)
def test_the_name_and_the_chain_are_still_verified(folder, authority, name, cause):
    with pytest.raises(ssl.SSLCertVerificationError, match=cause):
        connect(folder, tls_context(str(folder / authority)), name)
