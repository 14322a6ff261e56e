"""A web server on 127.0.0.1 that serves ranges of files, and records them. The benchmark uses it too."""

import http.server
import sys
import threading
import time
from pathlib import Path
from typing import Any


class RangeServer(http.server.ThreadingHTTPServer):
    """Each answer waits `delay` seconds, and then as long as its bytes take at `rate` bytes a second."""

    def __init__(self, folder: Path, delay: float = 0, rate: float = float("inf")) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder, self.delay, self.rate = folder, delay, rate
        self.url = f"http://127.0.0.1:{self.server_port}"
        # The bytes that each request has fetched. A HEAD request has none.
        self.requests: list[range] = []
        # "error", "empty" or "cut": what goes wrong with each request that starts in the file's middle.
        self.fault: str | None = None
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def handle_error(self, request: Any, address: Any) -> None:
        """A client may hang up as soon as it has what it wants."""
        if not isinstance(sys.exc_info()[1], ConnectionError):
            super().handle_error(request, address)

    def __exit__(self, *exception: object) -> None:
        self.shutdown()
        self.server_close()


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: RangeServer

    def do_GET(self) -> None:
        path = self.server.folder / self.path.lstrip("/")
        if not path.is_file():
            return self.send_error(404)
        size, asked = path.stat().st_size, self.headers["Range"]
        first, last = map(int, asked.removeprefix("bytes=").split("-")) if asked else (0, size - 1)
        fault = self.server.fault if 0 < first < size * 0.8 else None
        if fault == "error":
            return self.send_error(503)
        part = range(first, first if fault == "empty" else min(last + 1, size))
        sent = part if self.command == "GET" else range(0)
        self.server.requests.append(sent)
        time.sleep(self.server.delay + len(sent) / self.server.rate)
        self.send_response(206 if asked else 200)
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        with open(path, "rb") as file:
            file.seek(first)
            self.wfile.write(file.read(len(sent) // 2 if fault == "cut" else len(sent)))
        self.close_connection = fault == "cut"

    do_HEAD = do_GET

    def log_message(self, format: str, *arguments: object) -> None:
        pass
