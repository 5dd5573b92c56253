"""One file over HTTP, within a time and a size."""

import re
import time
import urllib.error
import urllib.request
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import closing, suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from http.client import HTTPException, IncompleteRead
from threading import Thread
from typing import Any
from urllib.parse import urlsplit

from ...models.errors import InputError

MAX_BYTES = 32 * 2**20

_CURE = "Check the address and the connection, or try again later."
_REASON_BYTES = 2**13
_REASON_CHARACTERS = 400
_MARKUP = re.compile(r"(?is)<(script|style|head)\b.*?(</\1>|\Z)|<[^<>]*>")
_VALIDATORS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}


@dataclass(frozen=True)
class Answer:
    """`content` is None if the file is unchanged. `conditions` are the headers that ask whether it has changed since.

    `moved_to` is the new address, if the old one is given up.
    """

    content: bytes | None
    conditions: Mapping[str, str]
    moved_to: str | None = None


class ServerError(InputError):
    """The server answered with an error, and may have asked for a wait."""

    def __init__(self, url: str, status: int, reason: str, wait_s: float) -> None:
        self.status = status
        self.wait_s = wait_s
        self.said = f"status {status}" + (f', saying "{reason}"' if reason else "")
        cure = "Do not ask again before that is mended." if status in (403, 429) else _CURE
        super().__init__(f"{url}: the server answered with {self.said}. {cure}")


def download(url: str, timeout_s: float, conditions: Mapping[str, str] | None = None) -> Answer:
    """Asks once. `timeout_s` covers all of it, from the look-up of the name to the last byte."""
    if not url.lower().startswith(("https://", "http://")):
        raise InputError(f"url={url} is not a web address. Give one that starts with https:// or http://.")
    result: Future[Answer] = Future()

    def fetch() -> None:
        try:
            result.set_result(_answer(url, timeout_s, conditions or {}))
        except Exception as error:
            result.set_exception(error)

    # A socket's timeout starts again with every byte. The thread is a daemon so that it cannot hold up the exit.
    Thread(target=fetch, daemon=True).start()
    try:
        return result.result(timeout_s)
    except InputError:
        raise
    except IncompleteRead:
        raise InputError(f"{url}: the download was cut short. {_CURE}") from None
    except (OSError, HTTPException, ValueError) as error:
        if isinstance(reason := getattr(error, "reason", error), TimeoutError):
            raise InputError(
                f"{url}: the download took over {timeout_s:g} s. Try again, or raise timeout_s=."
            ) from None
        raise InputError(f"{url}: the download failed ({_one_line(str(reason))}). {_CURE}") from None


class _Redirects(urllib.request.HTTPRedirectHandler):
    moved_to: str | None = None

    def redirect_request(self, req: Any, fp: Any, code: int, msg: str, headers: Any, newurl: str) -> Any:
        fp.close()  # or its body would be read, whatever its size
        if urlsplit(newurl).scheme not in ("https", req.type):
            raise InputError(f"{req.full_url}: the server redirects to {newurl}, which is less safe. {_CURE}")
        if code in (HTTPStatus.MOVED_PERMANENTLY, HTTPStatus.PERMANENT_REDIRECT):
            self.moved_to = newurl
        return super().redirect_request(req, fp, code, msg, headers, newurl)


def _answer(url: str, timeout_s: float, conditions: Mapping[str, str]) -> Answer:
    deadline = time.monotonic() + timeout_s
    request = urllib.request.Request(url, headers={"User-Agent": "rhocast", **conditions})
    redirects = _Redirects()
    try:
        response = urllib.request.build_opener(redirects).open(request, timeout=timeout_s)
    except urllib.error.HTTPError as error:
        with closing(error):
            if error.code == HTTPStatus.NOT_MODIFIED and conditions:
                return Answer(None, conditions, redirects.moved_to)
            raise ServerError(url, error.code, _reason(error), _wait_s(error.headers.get("Retry-After", ""))) from None
    with response:
        later = {ask: response.headers[told] for told, ask in _VALIDATORS.items() if told in response.headers}
        return Answer(_body(response, url, deadline), later, redirects.moved_to)


def _body(response: Any, url: str, deadline: float) -> bytes:
    body = bytearray()
    while chunk := response.read1(2**16):
        body += chunk
        if len(body) + (response.length or 0) > MAX_BYTES:
            raise InputError(f"{url}: the file is over the limit of {MAX_BYTES >> 20} MiB. Check the address.")
        if time.monotonic() > deadline:
            raise TimeoutError
    if response.length:
        raise IncompleteRead(b"")
    return bytes(body)


def _reason(error: urllib.error.HTTPError) -> str:
    """The start of the server's page, as plain text."""
    try:
        page = error.read(_REASON_BYTES).decode(errors="replace")
    except (OSError, HTTPException, ValueError):
        page = ""
    return _one_line(_MARKUP.sub(" ", page)) or _one_line(str(error.reason))


def _one_line(text: str) -> str:
    """With nothing that a terminal would act on."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return " ".join(printable.split())[:_REASON_CHARACTERS]


def _wait_s(retry_after: str) -> float:
    """The header gives seconds or a date."""
    with suppress(ValueError, OverflowError):
        if retry_after.strip().isdecimal():
            return float(retry_after)
        return parsedate_to_datetime(retry_after).timestamp() - time.time()
    return 0.0
