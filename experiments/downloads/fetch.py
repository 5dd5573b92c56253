"""The only use of the network: one file over HTTP, within a time and a size."""

import time
import urllib.error
import urllib.request
from concurrent.futures import Future
from http.client import HTTPException, IncompleteRead
from threading import Thread
from typing import Any
from urllib.parse import urlsplit

from ...models.errors import InputError

MAX_BYTES = 32 * 2**20

_CURE = "Check url= and the connection, or try again later."


def download(url: str, timeout_s: float) -> bytes:
    """`timeout_s` covers all of it, from the look-up of the name to the last byte."""
    if not url.lower().startswith(("https://", "http://")):
        raise InputError(f"url={url} is not a web address. Give one that starts with https:// or http://.")
    result: Future[bytes] = Future()

    def fetch() -> None:
        try:
            result.set_result(_body(url, timeout_s))
        except Exception as error:
            result.set_exception(error)

    # A socket's timeout starts again with every byte. The thread is a daemon so that it cannot hold up the exit.
    Thread(target=fetch, daemon=True).start()
    try:
        return result.result(timeout_s)
    except InputError:
        raise
    except urllib.error.HTTPError as error:
        error.close()
        raise InputError(f"{url}: the server answered with status {error.code}. {_CURE}") from None
    except IncompleteRead:
        raise InputError(f"{url}: the download was cut short. {_CURE}") from None
    except (OSError, HTTPException, ValueError) as error:
        if isinstance(reason := getattr(error, "reason", error), TimeoutError):
            raise InputError(
                f"{url}: the download took over {timeout_s:g} s. Try again, or raise timeout_s=."
            ) from None
        raise InputError(f"{url}: the download failed ({' '.join(str(reason).split())[:200]}). {_CURE}") from None


class _Redirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, req: Any, fp: Any, code: int, msg: str, headers: Any, newurl: str) -> Any:
        fp.close()  # or its body would be read, whatever its size
        if urlsplit(newurl).scheme not in ("https", req.type):
            raise InputError(f"{req.full_url}: the server redirects to {newurl}, which is less safe. {_CURE}")
        return super().redirect_request(req, fp, code, msg, headers, newurl)


def _body(url: str, timeout_s: float) -> bytes:
    deadline, body = time.monotonic() + timeout_s, bytearray()
    request = urllib.request.Request(url, headers={"User-Agent": "rhocast"})
    with urllib.request.build_opener(_Redirects).open(request, timeout=timeout_s) as response:
        while chunk := response.read1(2**16):
            body += chunk
            if len(body) + (response.length or 0) > MAX_BYTES:
                raise InputError(f"{url}: the file is over the limit of {MAX_BYTES >> 20} MiB. Check url=.")
            if time.monotonic() > deadline:
                raise TimeoutError
        if response.length:
            raise IncompleteRead(b"")
    return bytes(body)
