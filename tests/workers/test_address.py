import asyncio
import shutil
import ssl
import subprocess
import threading

import pytest

import trivet
from support import TOY, cli, toy_total
from trivet_workers.address import Address


@pytest.mark.parametrize(
    ("given", "url"),
    [
        ("valkey://127.0.0.1", "redis://127.0.0.1:6379/0"),
        ("redis://me:p%40ss@[::1]:7/3", "redis://me:p%40ss@[::1]:7/3"),
        ("valkeys://localhost?password=pass&db=2", "rediss://:pass@localhost:6379/2"),
        ("unix://:pass@/run/r.sock?db=1", "redis+socket://:pass@/run/r.sock?virtual_host=1"),
    ],
)
def test_forms(given, url):
    address = Address.parse(given)
    assert address.url == url
    assert "ss@" not in address.shown + repr(address)


@pytest.mark.parametrize(
    "given",
    [
        "redis://:hid/den@localhost",
        "redis://:hid#den@localhost",
        "amqp://:hidden@localhost",
        "hid:den",
    ],
)
def test_malformed_url_is_not_quoted(given):
    with pytest.raises(trivet.InputError, match="percent-encoded") as caught:
        Address.parse(given)
    assert "hid" not in str(caught.value)


def tls_in_front_of(port):
    """The built-in broker has no TLS, so a real TLS endpoint relays to it. Returns its port."""
    request = (
        "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -days 1"
    )
    command = ["openssl", *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, check=True, capture_output=True)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain("cert.pem", "key.pem")

    async def copy(reader, writer):
        try:
            while data := await reader.read(65536):
                writer.write(data)
        finally:
            writer.close()

    async def relay(reader, writer):
        inner_reader, inner_writer = await asyncio.open_connection("127.0.0.1", port)
        await asyncio.gather(
            copy(reader, inner_writer), copy(inner_reader, writer), return_exceptions=True
        )

    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(asyncio.start_server(relay, "127.0.0.1", 0, ssl=context))
    threading.Thread(target=loop.run_forever, daemon=True).start()
    return server.sockets[0].getsockname()[1]


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_tls_checks_the_certificate(fleet, monkeypatch):
    url = f"rediss://:{fleet.password}@127.0.0.1:{tls_in_front_of(fleet.port)}/0"
    assert "certificate verify failed" in cli("submit", *TOY, "--broker", url, status=1).stderr
    monkeypatch.setenv("TRIVET_BROKER", f"{url}?ssl_ca_certs=cert.pem")
    fleet.worker(lease=60)
    cli("submit", *TOY, "--wait")
    assert toy_total() == 132
