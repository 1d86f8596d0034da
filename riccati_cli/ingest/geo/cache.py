"""Downloads, kept once they are verified.

Each run writes to a file of its own and renames it, so two runs need no lock. An unfinished
download waits under `partial/`, and the next run claims it by renaming it.
"""

import io
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

from riccati_cli.core.errors import DownloadError, InputError, ResourceError
from riccati_cli.core.progress import Reporter
from riccati_cli.ingest import limits
from riccati_cli.ingest.geo.http import NotFoundError, Transfer
from riccati_cli.ingest.geo.verify import check_whole, refuse_bot_check, refuse_page
from riccati_cli.ingest.readers.kinds import FileFormat
from riccati_cli.ingest.tables.unpack import GZIP, DamagedError

_ABANDONED_AFTER_SECONDS = 7 * 24 * 3600
_PLAIN_NAME = re.compile(r"[^\W_][\w .,+=()\[\]&%#@~'-]{0,200}(?<![. ])")


def is_plain_name(name: str) -> bool:
    """Return whether this is the name of a file, and no path, on every system."""
    return bool(_PLAIN_NAME.fullmatch(name))


class Cache:
    """The folder of verified downloads, in which each file has a group and a name.

    A group is a subfolder, such as a series' accession. With `refresh`, nothing kept is used.
    """

    def __init__(self, refresh: bool, reporter: Reporter) -> None:
        folder = os.environ.get("RICCATI_CACHE_DIR") or platformdirs.user_cache_dir("riccati")
        self.folder = Path(folder).expanduser()
        self._refresh, self._reporter = refresh, reporter

    def has(self, group: str, name: str) -> bool:
        """Return whether this file can be had without a download."""
        return not self._refresh and self._path(group, name).is_file()

    def file(
        self, url: str | list[str], group: str, name: str, kind: FileFormat | None, limit: int = 0
    ) -> Path:
        """Return the file at `url`, which is downloaded unless it is here already.

        Several addresses are tried in turn, and NotFoundError means that each answered 404.
        `limit` is the most bytes to download, in place of the limit for any file.
        """
        path = self._path(group, name)
        if self.has(group, name):
            self._reporter.note(f"Using {name} from the cache. --refresh downloads it again.")
            return path
        failures = []
        for address in [url] if isinstance(url, str) else url:
            try:
                with self._partial(path) as partial:
                    self._download(address, name, partial, kind, limit or limits.DOWNLOAD_BYTES)
                    _publish(partial, path)
            except DownloadError as error:
                failures.append(error)
            else:
                self._reporter.note(f"Downloaded {name}.")
                return path
        raise next((e for e in failures if not isinstance(e, NotFoundError)), failures[0])

    def file_if_any(
        self, url: str | list[str], group: str, name: str, kind: FileFormat, ask_again: bool = False
    ) -> Path | None:
        """Return the file as `file` does, or None after a 404.

        A 404 is remembered, and stands unless `ask_again`. No other failure is remembered.
        """
        marker = f"{name}.404"
        if self.has(group, marker) and not (ask_again or self.has(group, name)):
            return None
        try:
            return self.file(url, group, name, kind)
        except NotFoundError:
            self.remembered(group, marker, lambda: "")
            return None

    def remembered(self, group: str, name: str, find: Callable[[], str]) -> str:
        """Return a short answer from the cache, or else call `find` for it and keep it.

        So a full cache needs no network.
        """
        path = self._path(group, name)
        if self.has(group, name):
            return path.read_text("utf-8", "replace")
        answer = find()
        with self._partial(path) as partial:
            partial.write_text(answer, "utf-8")
            _publish(partial, path)
        return answer

    def _download(
        self, url: str, name: str, partial: Path, kind: FileFormat | None, limit: int
    ) -> None:
        for last_chance in (False, True):
            with partial.open("r+b") as file:
                Transfer(url, name, file, limit, self._reporter).run()
            refuse_page(partial, name, url)
            try:
                with self._reporter.task(f"Checking {name}", None):
                    return check_whole(partial, name, kind)
            except InputError as error:
                partial.write_bytes(b"")
                if not isinstance(error, DamagedError):
                    raise DownloadError(f"{error} Its address: {url}") from error
                if last_chance:
                    raise DownloadError(
                        f"{name} arrived cut short or damaged, twice, and was not kept. "
                        "Try again later."
                    ) from error
        return None

    def _path(self, group: str, name: str) -> Path:
        if not (is_plain_name(group) and is_plain_name(name)):
            raise DownloadError(f"'{name}' is not a plain file name.")
        return self.folder / group / name

    @contextmanager
    def _partial(self, path: Path) -> Iterator[Path]:
        """A file that is this run's alone. It holds what an earlier run left unfinished."""
        waiting = self.folder / "partial" / f"{path.parent.name}-{path.name}.part"
        own = waiting.with_name(f"{os.urandom(8).hex()}.part")
        try:
            own.parent.mkdir(parents=True, exist_ok=True)
            _remove_abandoned(own.parent)
            with suppress(OSError):
                waiting.replace(own)
            own.touch()
            if self._refresh:
                own.write_bytes(b"")
            yield own
        except OSError as error:
            with suppress(OSError):
                own.unlink()
            raise ResourceError(
                f"Cannot write to the cache, {self.folder}: {str(error.strerror).lower()}. "
                "Set RICCATI_CACHE_DIR to another folder."
            ) from error
        finally:
            with suppress(OSError):
                with own.open("rb") as file:
                    resumable = file.read(2) == GZIP
                own.replace(waiting) if resumable else own.unlink()


def read_page(url: str, name: str, enough: Callable[[bytes], bool] | None = None) -> bytes:
    """Return a short reply, which is not cached. `enough` may end it early, as in `Transfer`."""
    page = io.BytesIO()
    Transfer(url, name, page, limits.PAGE_BYTES, Reporter()).run(enough)
    refuse_bot_check(page.getvalue()[: 2**20].decode("latin-1"), name, url)
    return page.getvalue()


def _publish(partial: Path, path: Path) -> None:
    with partial.open("r+b") as file:
        os.fsync(file.fileno())
    path.parent.mkdir(exist_ok=True)
    try:
        partial.replace(path)
    except PermissionError:
        # Windows cannot replace a file that another run has just put there and is reading.
        if not path.is_file():
            raise
        partial.unlink()


def _remove_abandoned(folder: Path) -> None:
    for file in folder.glob("*.part"):
        with suppress(OSError):
            if time.time() - file.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                file.unlink()
