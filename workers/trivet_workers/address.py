"""A broker's URL: checked, completed, and never shown with its password."""

import dataclasses
import os
import ssl
from typing import Any
from urllib.parse import parse_qsl, quote, unquote, urlsplit

import trivet

DEFAULT = "redis://127.0.0.1:6379/0"

_SCHEMES = {"redis": "redis", "valkey": "redis", "rediss": "rediss", "valkeys": "rediss"}
_TLS_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")
_FORM = (
    "write it as redis://:PASSWORD@HOST:PORT/0, rediss://... for TLS, or unix:///PATH, with any "
    "@ : / ? # or % in the password percent-encoded"
)


@dataclasses.dataclass(frozen=True)
class Address:
    """`url` and `tls` are as Celery takes them; `shown` is for messages."""

    given: str = dataclasses.field(repr=False)
    url: str = dataclasses.field(repr=False)
    shown: str
    tls: dict[str, Any] | None

    @classmethod
    def parse(cls, given: str | None) -> "Address":
        given = given or os.environ.get("TRIVET_BROKER") or DEFAULT
        try:
            return cls._parse(given)
        except ValueError:  # Its text could quote a part of the password.
            raise trivet.InputError(f"the broker's URL is malformed; {_FORM}") from None

    @classmethod
    def _parse(cls, given: str) -> "Address":
        parts = urlsplit(given.strip())
        options = dict(parse_qsl(parts.query, strict_parsing=bool(parts.query)))
        password = options.pop("password", None) or unquote(parts.password or "")
        user = quote(unquote(parts.username or ""), safe="")
        login = f"{user}:{quote(password, safe='')}@" if user or password else ""
        if parts.fragment or "@" in parts.path:
            raise ValueError
        if parts.scheme in ("unix", "redis+socket"):
            database = int(options.pop("db", options.pop("virtual_host", "0")))
            url = f"redis+socket://{login}{parts.path}?virtual_host={database}"
            shown, tls = f"unix://{parts.path}", None
        elif parts.scheme in _SCHEMES and parts.hostname:
            scheme = _SCHEMES[parts.scheme]
            host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname
            database = int(parts.path.strip("/") or options.pop("db", "0"))
            place = f"{host}:{6379 if parts.port is None else parts.port}/{database}"
            url, shown = f"{scheme}://{login}{place}", f"{scheme}://{place}"
            tls = _tls(options) if scheme == "rediss" else None
        else:
            raise ValueError
        if options:
            known = ", ".join(["ssl_cert_reqs", *_TLS_FILES])
            raise trivet.InputError(f"the broker's URL has an unknown option; rediss takes {known}")
        return cls(given, url, shown, tls)


def _tls(options: dict[str, str]) -> dict[str, Any]:
    # Left to itself, Celery would accept any certificate.
    checks = options.pop("ssl_cert_reqs", "").lower().removeprefix("cert_") != "none"
    return {
        "ssl_cert_reqs": ssl.CERT_REQUIRED if checks else ssl.CERT_NONE,
        "ssl_check_hostname": checks,
        **{name: options.pop(name) for name in _TLS_FILES if name in options},
    }
