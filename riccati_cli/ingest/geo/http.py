"""One transfer that survives: time-outs, bounded retries with back-off, and resumption."""

import re
import time
from collections.abc import Callable
from typing import BinaryIO

import requests
import urllib3
from urllib3.util import Retry

from riccati_cli.core.errors import DownloadError
from riccati_cli.core.progress import Reporter
from riccati_cli.core.version import __version__
from riccati_cli.ingest.tables.unpack import GZIP

TIMEOUT_SECONDS = 60.0
PAUSES_SECONDS = (0.5, 1.0, 2.0, 4.0)
LONGEST_PAUSE_SECONDS = 120
MOST_ATTEMPTS = 50  # for a transfer that gets further each time
_CHUNK_BYTES = 2**16
# GEO's file server answers 403 when it is busy, too.
_PASSING_STATUSES = (403, 408, 429, 500, 502, 503, 504)


class NotFoundError(DownloadError):
    """The server has no such file."""


class RefusedError(DownloadError):
    """The server answered, but with neither the file nor a 404. It may still have the file."""


class TooLargeError(DownloadError):
    """The file is over the limit that was set for it."""


class _PassingError(Exception):
    """A failure that is worth another attempt. If it lasts, it is raised as `lasting`."""

    def __init__(
        self, cause: str, pause: float = 0, lasting: type[DownloadError] = DownloadError
    ) -> None:
        self.cause, self.pause, self.lasting = cause, pause, lasting


class Transfer:
    """One download to `file`, of at most `limit` bytes.

    If `file` holds the start of a gzip file, only the rest is asked for.

    Nothing else is resumed, since only gzip's checksum shows that the two parts belong together.
    urllib3's own retries end when the headers arrive, so they would not cover a dropped download.
    """

    def __init__(self, url: str, name: str, file: BinaryIO, limit: int, reporter: Reporter) -> None:
        self._url, self._name, self._file = url, name, file
        self._limit, self._reporter = limit, reporter

    def run(self, enough: Callable[[bytes], bool] | None = None) -> None:
        """Download, trying again after passing failures. Raises DownloadError if they last.

        `enough` sees what has arrived so far, and may end the transfer early.
        """
        failures = furthest = 0
        for attempt in range(1, MOST_ATTEMPTS + 1):
            try:
                return self._attempt(enough)
            except _PassingError as error:
                reached = self._resumable_bytes()
                failures, furthest = (
                    (1, reached) if reached > furthest else (failures + 1, furthest)
                )
                if failures > len(PAUSES_SECONDS) or attempt == MOST_ATTEMPTS:
                    raise self._failed(
                        f"{error.cause} ({attempt} attempts). Check the connection and any proxy "
                        "(HTTPS_PROXY), or try again later",
                        error.lasting,
                    ) from error
                if error.pause > LONGEST_PAUSE_SECONDS:
                    raise self._failed(
                        f"the server asks for a pause of {error.pause:,.0f} s. Try again then"
                    ) from error
                time.sleep(max(error.pause, PAUSES_SECONDS[failures - 1]))
        return None

    def _attempt(self, enough: Callable[[bytes], bool] | None) -> None:
        offset = self._resumable_bytes()
        headers = {"User-Agent": f"riccati/{__version__}"}
        if offset:
            headers |= {"Range": f"bytes={offset}-", "Accept-Encoding": "identity"}
        try:
            with requests.get(
                self._url,
                headers=headers,
                stream=True,
                timeout=TIMEOUT_SECONDS,
                hooks={"response": _skip_redirect_body},
            ) as reply:
                self._receive(reply, self._start_of(reply, offset), enough)
        except requests.exceptions.SSLError as error:
            if "CERTIFICATE" not in str(error).upper():
                raise _PassingError("the secure connection broke") from error
            raise self._failed(
                "its certificate is not trusted. Behind a proxy, set REQUESTS_CA_BUNDLE"
            ) from error
        except (requests.TooManyRedirects, ValueError) as error:
            # The text of such an error may hold a proxy's password.
            raise self._failed(
                f"an address is not usable ({type(error).__name__}). Check HTTPS_PROXY, "
                "RICCATI_GEO_FILES_URL and RICCATI_GEO_WEB_URL"
            ) from error
        except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
            raise _PassingError(_cause_of(error)) from error
        except OSError as error:
            if error.errno:
                raise  # The file cannot be written. requests' own complaints have no number.
            raise self._failed(f"{error}. Check REQUESTS_CA_BUNDLE") from error

    def _start_of(self, reply: requests.Response, offset: int) -> int:
        """Where in the file this reply starts."""
        status = reply.status_code
        if status == 200:
            return 0
        if status in (404, 410):
            raise NotFoundError(f"GEO has no {self._name}.")
        if status in _PASSING_STATUSES:
            raise _PassingError(f"the server answered {status}", _retry_after(reply), RefusedError)
        if not offset or status not in (206, 416):
            raise self._failed(f"the server answered {status}. Try again later", RefusedError)
        if status == 206 and reply.headers.get("Content-Range", "").startswith(f"bytes {offset}-"):
            return offset
        self._file.truncate(0)
        raise _PassingError("the server could not resume the download")

    def _receive(
        self, reply: requests.Response, start: int, enough: Callable[[bytes], bool] | None
    ) -> None:
        self._file.seek(start)
        self._file.truncate()
        length = re.fullmatch(r"[0-9]{1,18}", reply.headers.get("Content-Length", ""))
        size = start + int(length[0]) if length else None
        if enough is None:
            self._check_size(size or 0)
        # The length of a reply compressed in transit is not that of the file. Either way, urllib3
        # raises if fewer bytes arrive than were promised.
        total = None if "Content-Encoding" in reply.headers else size
        with self._reporter.task(f"Downloading {self._name}", total, "bytes") as advance:
            advance(start)
            seen = 0
            # iter_content would lose the bytes that arrived just before a connection dropped.
            while chunk := reply.raw.read1(_CHUNK_BYTES, decode_content=True):
                self._check_size(self._file.tell() + len(chunk))
                self._file.write(chunk)
                advance(len(chunk))
                # Looking each time that the size doubles keeps the work linear.
                if enough and self._file.tell() >= 2 * seen:
                    seen = self._file.tell()
                    self._file.seek(0)
                    if enough(self._file.read()):
                        return

    def _resumable_bytes(self) -> int:
        self._file.seek(0)
        return self._file.seek(0, 2) if self._file.read(2) == GZIP else 0

    def _check_size(self, size: int) -> None:
        if size > self._limit:
            self._file.truncate(0)
            raise self._failed(
                f"it is over riccati's limit of {self._limit:,} bytes", TooLargeError
            )

    def _failed(self, cause: str, kind: type[DownloadError] = DownloadError) -> DownloadError:
        host = re.sub(r"^\w+://|[^/]*@", "", self._url).partition("/")[0]
        return kind(f"Cannot download {self._name} from {host}: {cause}.")


def _skip_redirect_body(reply: requests.Response, **_: object) -> None:
    """requests would read it into memory, however long it is."""
    if reply.is_redirect:
        reply.raw.close()


def _retry_after(reply: requests.Response) -> float:
    try:
        return Retry().parse_retry_after(reply.headers.get("Retry-After", "0"))
    except (urllib3.exceptions.InvalidHeader, ValueError, OverflowError):
        return 0


def _cause_of(error: Exception) -> str:
    if isinstance(error, requests.exceptions.ProxyError):
        return "the proxy cannot be reached, or refused"
    if isinstance(error, requests.Timeout | urllib3.exceptions.ReadTimeoutError):
        return "the server stopped answering"
    if isinstance(error, requests.ConnectionError) and "aborted" not in str(error):
        return "there is no connection"
    return "the connection dropped"
