"""Download one small file over a network that may stall or fail."""

from http import HTTPStatus
from pathlib import Path
from time import sleep

from skemd._utils.optional import require

_TIMEOUT = 15.0  # Seconds of silence. A slow download goes on for as long as it makes progress.
_ATTEMPTS = 3
_LONGEST_PAUSE = 30
_BUSY = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


def download_file(url: str, path: Path) -> None:
    """Save `url` as `path`, or raise an OSError: a ConnectionError if no answer came through."""
    requests = require("requests", extra="io")
    for attempt in range(1, _ATTEMPTS + 1):
        pause = attempt
        try:
            response = requests.get(url, timeout=_TIMEOUT)
        except requests.exceptions.SSLError:
            raise
        except requests.RequestException as error:
            if attempt == _ATTEMPTS:
                raise ConnectionError(f"no {url} in {attempt} attempts ({error})") from error
        else:
            may_pass = response.status_code in _BUSY or response.status_code >= 500
            if not may_pass or attempt == _ATTEMPTS:
                response.raise_for_status()
                path.write_bytes(response.content)
                return
            asked = response.headers.get("Retry-After", "")
            if asked.isdecimal():
                pause = min(max(int(asked), pause), _LONGEST_PAUSE)
        sleep(pause)
