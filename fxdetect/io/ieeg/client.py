"""Signed requests to iEEG.org, with timeouts and a bounded number of retries."""

import base64
import hashlib
import http.client
import re
import time
import urllib.error
import urllib.request
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from email.message import Message
from urllib.parse import quote, unquote, urlencode, urlsplit

from fxdetect.errors import InputError, note, option
from fxdetect.io.base.files import one_line

MAX_REPLY_BYTES = 1 << 26

_PAUSES_S = (0.5, 1.0, 2.0, 4.0)  # before each retry
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_ADVICE = {
    "AuthenticationFailure": "the user name or the password was not accepted; check both",
    "AuthenticationFailureSigExpired": "the server finds this computer's clock wrong; set its date and time",
    "AuthorizationFailure": "this account may not read the study; ask its owner for access",
    "NoSuchDataSnapshot": "there is no study of that name; check its spelling and case",
}


class TooMuchDataError(InputError):
    """The server wants a smaller request."""


@dataclass(frozen=True)
class Response:
    headers: Message
    body: bytes


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would carry the signed headers to a host that the user never named."""

    def redirect_request(self, *args: object, **kwargs: object) -> None:
        return None


class Client:
    def __init__(self, base_url: str, user: str, password: str, timeout_s: float) -> None:
        try:
            parts = urlsplit(base_url)
            is_local = parts.hostname in _LOOPBACK and parts.port != 0
        except ValueError:
            raise InputError(f"{option('base_url')} is not a URL") from None
        if (
            not parts.hostname
            or "@" in parts.netloc
            or parts.scheme not in ("https", "http" if is_local else "")
        ):
            raise InputError(f"{option('base_url')} must begin with https:// and hold no user or password")
        if not (user and password and user.isprintable()):
            raise InputError("iEEG.org needs a user name and a password")
        self._base, self._host = base_url.rstrip("/"), parts.netloc
        self._user, self._timeout_s = user, timeout_s
        # The protocol's choice. This digest is as good as the password, and is never shown either.
        self._secret = hashlib.md5(
            password.encode(errors="surrogateescape"), usedforsecurity=False
        ).hexdigest()
        self._opener = urllib.request.build_opener(
            _NoRedirects, urllib.request.ProxyHandler({} if is_local else None)
        )

    def call(
        self,
        *path: str,
        query: Mapping[str, int] | None = None,
        body: bytes | None = None,
        accept: str = "*/*",
    ) -> Response:
        """GET from under `/timeseries/`, or POST if there is a body."""
        url = "/".join([self._base, "timeseries", *(quote(part, safe="") for part in path)])
        url += f"?{urlencode(query)}" if query else ""
        for pause in (*_PAUSES_S, None):
            try:
                return self._send(url, body, accept)
            except urllib.error.HTTPError as error:
                trouble = _refusal(error)
            except (OSError, http.client.HTTPException) as error:
                trouble = one_line(getattr(error, "reason", error)) or type(error).__name__
            if pause is not None:
                note(f"{self._host}: {trouble}; trying again in {pause:g} s")
                time.sleep(pause)
        raise InputError(f"{self._host} failed {len(_PAUSES_S) + 1} times ({trouble}); try again later")

    def _send(self, url: str, body: bytes | None, accept: str) -> Response:
        parts, now = urlsplit(url), datetime.now(UTC).isoformat()
        method = "GET" if body is None else "POST"
        host = re.sub(r":\d*$", "", parts.netloc)  # the port is not signed
        signed = (self._user, self._secret, method, host, unquote(parts.path), parts.query, now)
        headers = {
            "username": self._user.encode().decode("latin-1"),
            "timestamp": now,
            "signature": _digest("\n".join((*signed, _digest(body or b""))).encode()),
            "Accept": accept,
            "Content-Type": "application/xml",
        }
        deadline, content = time.monotonic() + 10 * self._timeout_s, bytearray()
        with self._opener.open(
            urllib.request.Request(url, body, headers), timeout=self._timeout_s
        ) as response:
            while piece := response.read1(1 << 20):
                content += piece
                if len(content) > MAX_REPLY_BYTES:
                    raise InputError(f"{self._host} sent more than {MAX_REPLY_BYTES:,} bytes in one reply")
                if time.monotonic() > deadline:
                    raise TimeoutError("the reply came too slowly")
            if response.length:
                raise ConnectionError("the reply was cut short")
            return Response(response.headers, bytes(content))


def _digest(data: bytes) -> str:
    return base64.b64encode(hashlib.sha256(data).digest()).decode()


def _refusal(error: urllib.error.HTTPError) -> str:
    """What went wrong, if it is worth another try. The server's own words are never passed on."""
    try:
        with error:
            found = re.search(rb"errorCode\W+(\w+)", error.read(1 << 16))
    except (OSError, http.client.HTTPException):
        found = None
    code = found[1].decode() if found else ""
    if code == "TooMuchDataRequested" or error.code == 413:
        raise TooMuchDataError(
            f"the server refuses even the smallest request as too large; ask for fewer {option('channels')}"
        )
    if code in _ADVICE or error.code not in _PASSING_STATUSES:
        raise InputError(
            _ADVICE.get(code, f"the server answered with HTTP {error.code}; check {option('base_url')}")
        )
    return f"HTTP {error.code}"
