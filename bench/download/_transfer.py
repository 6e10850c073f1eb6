"""Fetching single files of a PhysioNet project, each checked against the project's list of checksums."""

import hashlib
import http.client
import shutil
import urllib.request
from pathlib import Path, PurePosixPath

_TIMEOUT_S = 60
_NETWORK_ERRORS = (OSError, ValueError, http.client.HTTPException)


class DownloadError(Exception):
    """A file could not be fetched, or is not what its publisher lists."""


class Project:
    """One version of a PhysioNet project at `url`. Unfinished downloads are kept in the folder `staging`."""

    def __init__(self, url: str, staging: Path) -> None:
        self._url = url
        self._staging = staging
        #: The SHA-256 of each file, by its path within the project.
        self._checksums: dict[PurePosixPath, str] = {}
        try:
            with urllib.request.urlopen(f"{url}/SHA256SUMS.txt", timeout=_TIMEOUT_S) as response:
                for line in response.read().decode().strip().splitlines():
                    checksum, path = line.split(maxsplit=1)
                    self._checksums[PurePosixPath(path)] = checksum
        except _NETWORK_ERRORS as error:
            raise DownloadError(f"cannot read {url}/SHA256SUMS.txt: {error}") from None

    def find(self, name: str, under: str = "") -> PurePosixPath:
        """The path of the file `name`: the one nearest the top, in the folders that start with `under`."""
        found = [path for path in self._checksums if path.name == name and str(path).startswith(under)]
        if not found:
            raise DownloadError(f"{self._url} lists no file {name}")
        return min(found, key=lambda path: len(path.parts))

    def matches(self, path: PurePosixPath, local: Path) -> bool:
        """Whether `local` has the checksum that is listed for `path`."""
        with local.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == self._checksums[path]

    def fetch(self, path: PurePosixPath) -> Path:
        """A verified copy of `path` in the staging folder. A download that was cut short is continued."""
        self._staging.mkdir(parents=True, exist_ok=True)
        partial = self._staging / f"{path.name}.partial"
        partial.touch()
        if self.matches(path, partial):
            return partial
        self._append(path, partial)
        if not self.matches(path, partial):
            partial.unlink()
            raise DownloadError(f"{self._url}/{path} does not have the checksum that its publisher lists")
        return partial

    def _append(self, path: PurePosixPath, partial: Path) -> None:
        url = f"{self._url}/{path}"
        have = partial.stat().st_size
        request = urllib.request.Request(url, headers={"Range": f"bytes={have}-"} if have else {})
        try:
            with urllib.request.urlopen(request, timeout=_TIMEOUT_S) as response:
                # A server may ignore the range, and send the whole file.
                resumed = response.status == http.HTTPStatus.PARTIAL_CONTENT
                with partial.open("ab" if resumed else "wb") as file:
                    shutil.copyfileobj(response, file)
                if response.length:
                    raise DownloadError(f"{url} was cut short, with {response.length:,} bytes to come")
        except _NETWORK_ERRORS as error:
            if getattr(error, "code", None) == http.HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                partial.unlink()  # it is as long as the whole file, but has another checksum
            raise DownloadError(f"cannot fetch {url}: {error}") from None
