"""A loopback server laid out as GEO's two hosts are, and small files to put on it.

with serve_geo(monkeypatch) as geo:
    geo.add_matrix("GSE1", series_matrix(values))
    geo.add_annotation("GPL1", platform_table({"p0": "TP53"}))
"""

import gzip
import re
import threading
from collections import defaultdict, deque
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, quote, unquote, urlsplit

import numpy as np

BOT_CHECK = b'<!doctype html><html><script src="/recaptcha/api.js"></script></html>'
UNKNOWN = "Could not find a public or private accession"
FOLDERS = {"GSE": "series", "GDS": "datasets", "GPL": "platforms"}


@dataclass
class Fault:
    """How one reply differs from the right one."""

    status: int | None = None
    body: bytes | None = None
    headers: dict = field(default_factory=dict)
    cut_at: int | None = None  # drop the connection after this many bytes
    stall: bool = False  # at `cut_at`, fall silent instead
    ignore_range: bool = False
    compress: bool = False


class GeoServer(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        # Keyed by path, by 'ACCESSION view' for acc.cgi, and by name for download/.
        self.files = {}
        self.faults = defaultdict(deque)
        self.requests = []
        self.closing = threading.Event()

    def add_file(self, accession, folder, name, content):
        """Gzips the content if the name asks for it. Returns the file's key."""
        key = f"/files/{FOLDERS[accession[:3]]}/{_stub(accession)}/{accession}/{folder}/{name}"
        self.files[key] = _packed(name, content)
        return key

    def add_matrix(self, series, content, platform=None, part=None):
        stem = f"{series}-{platform}" if platform else series
        name = f"{stem}_series_matrix{f'-{part}' if part else ''}.txt.gz"
        return self.add_file(series, "matrix", name, content)

    def add_annotation(self, platform, content):
        return self.add_file(platform, "annot", f"{platform}.annot.gz", content)

    def add_platform_record(self, platform, text):
        """A platform with no curated annotation, whose table comes from acc.cgi."""
        lines = text.splitlines()
        table = next((k for k, line in enumerate(lines) if "table_begin" in line), len(lines))
        quick = lines[: table + 22] + lines[table + 22 :][-1:]
        for view, kept in (("quick", quick), ("data", lines)):
            self.files[f"{platform} {view}"] = "".join(f"{line}\r\n" for line in kept).encode()

    def add_rnaseq(self, name, content):
        """NCBI's counts or gene table, on the file host."""
        series = re.match(r"GSE\d+", name)
        key = f"/files/rnaseq_counts/{_stub(series[0]) if series else 'annot'}/{name}"
        self.files[key] = _packed(name, content)
        return key

    def add_download(self, name, content):
        """The same, on the web host."""
        self.files[name] = _packed(name, content)
        return name

    def fail(self, key, *faults):
        """Spoil the next replies for this key, one fault each."""
        self.faults[key].extend(faults)

    def asked_for(self, key):
        """The headers of each request for it."""
        return [headers for asked, headers in self.requests if asked == key]

    def content(self, key):
        if key in self.files:
            return self.files[key]
        if " " in key and not key.startswith("/"):
            return f'<html><body>{UNKNOWN} "{key.split()[0]}"</body></html>'.encode()
        names = [path.removeprefix(key) for path in self.files if path.startswith(key)]
        return _listing(names) if names and key.endswith("/") else None

    def handle_error(self, request, client_address):
        """Clients hang up on purpose."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        query = {name: values[0] for name, values in parse_qs(address.query).items()}
        key = unquote(address.path)
        if key == "/web/query/acc.cgi":
            key = f"{query['acc']} {query['view']}"
        elif key == "/web/download/":
            key = query["file"]
        self.server.requests.append((key, dict(self.headers)))
        fault = Fault()
        with suppress(IndexError):
            fault = self.server.faults[key].popleft()
        self._reply(self.server.content(key) if fault.body is None else fault.body, fault)

    def _reply(self, body, fault):
        status, headers = fault.status or (404 if body is None else 200), {}
        if body is None or (fault.status and fault.body is None):
            body = b"<html>Error</html>"
        if status == 200 and "Range" in self.headers and not fault.ignore_range:
            start = int(re.fullmatch(r"bytes=(\d+)-", self.headers["Range"])[1])
            headers["Content-Range"] = f"bytes {start}-{len(body) - 1}/{len(body)}"
            status, body = 206 if start < len(body) else 416, body[start:]
        if fault.compress:
            body, headers["Content-Encoding"] = gzip.compress(body), "gzip"
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers | fault.headers).items():
            if value is not None:
                self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body[: fault.cut_at])
        if fault.stall:
            self.server.closing.wait(30)

    def log_message(self, *arguments):
        pass


@contextmanager
def serve_geo(monkeypatch):
    """Start a server, and point this process and its children at it."""
    with GeoServer() as server:
        monkeypatch.setenv("RICCATI_GEO_FILES_URL", f"{server.url}/files")
        monkeypatch.setenv("RICCATI_GEO_WEB_URL", f"{server.url}/web")
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()


def _stub(accession):
    return re.sub(r"\d{1,3}$", "nnn", accession)


def _packed(name, content):
    content = content.encode() if isinstance(content, str) else content
    plain = name.endswith(".gz") and not content.startswith(b"\x1f\x8b")
    return gzip.compress(content, 1, mtime=0) if plain else content


def _listing(names):
    links = "".join(f'<a href="{quote(n)}">{n}</a>  2020-01-01 00:00  1.2M\n' for n in names)
    return (
        '<!DOCTYPE HTML PUBLIC "-//W3C//DTD HTML 3.2 Final//EN"><html><body><pre>'
        f'<a href="?C=N;O=D">Name</a>\n<a href="/geo/series/">Parent Directory</a>\n{links}</pre>'
        '<a href="https://example.org/policy.html">Policy</a></body></html>'
    ).encode()


def series_matrix(values, ids=None, samples=None, platform="GPL1", series=(), **fields):
    """The text of a series matrix. `title=[...]` gives the line !Sample_title, and so on."""
    values = np.asarray(values, dtype=object)
    n, t = values.shape
    samples = samples or [f"GSM{j + 1}" for j in range(t)]
    ids = ids or [f"p{i}" for i in range(n)]

    def line(first, cells):
        return "\t".join([first, *(f'"{cell}"' for cell in cells)])

    lines = ['!Series_title\t"A study"', *series, "", line("!Sample_geo_accession", samples)]
    for name, cells in {"platform_id": [platform] * t, "data_row_count": [n] * t, **fields}.items():
        rows = cells if isinstance(cells[0], list) else [cells]
        lines += [line(f"!Sample_{name}", row) for row in rows]
    lines += ["!series_matrix_table_begin", line('"ID_REF"', samples)]
    lines += ["\t".join([f'"{i}"', *map(str, row)]) for i, row in zip(ids, values, strict=True)]
    return "\n".join([*lines, "!series_matrix_table_end", ""])


def platform_table(symbols, column="Gene Symbol", platform="GPL1"):
    """The SOFT record of a platform, from a dictionary of ID and cell."""
    rows = "".join(f"{probe}\tnote\t{cell}\n" for probe, cell in symbols.items())
    return (
        f"^PLATFORM = {platform}\n!Platform_title = An array\n#ID = \n"
        f"!platform_table_begin\nID\tDescription\t{column}\n{rows}!platform_table_end\n"
    )
