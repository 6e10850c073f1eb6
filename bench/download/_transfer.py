"""Fetching single files from a publisher, each checked against a list of checksums."""

import hashlib
import http.client
import shutil
import urllib.request
import zipfile
import zlib
from pathlib import Path, PurePosixPath

_TIMEOUT_S = 60
_NETWORK_ERRORS = (OSError, ValueError, http.client.HTTPException)


class DownloadError(Exception):
    """A file could not be fetched, or is not what its publisher lists."""


class Project:
    """One version of a publisher's files.

    Args:
        url: The address of their top folder.
        staging: Where unfinished downloads are kept.
        checksums: A line for each file, with its SHA-256 and its path. By default it is the project's own
            SHA256SUMS.txt, as PhysioNet has.
        archive: The path of a ZIP file that holds them all, if they are not published singly.
    """

    def __init__(self, url: str, staging: Path, checksums: str = "", archive: str = "") -> None:
        self._url = url
        self._staging = staging
        self._archive = PurePosixPath(archive) if archive else None
        self._checksums: dict[PurePosixPath, str] = {}
        try:
            if not checksums:
                with urllib.request.urlopen(f"{url}/SHA256SUMS.txt", timeout=_TIMEOUT_S) as response:
                    checksums = response.read().decode()
            for line in checksums.strip().splitlines():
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
        if self._archive:
            partial.write_bytes(self._unpacked(self._archive, path.name))
        else:
            self._append(path, partial)
        if not self.matches(path, partial):
            partial.unlink()
            raise DownloadError(f"{self._url}/{path} does not have the checksum that is listed for it")
        return partial

    def discard_archive(self) -> None:
        if self._archive:
            (self._staging / self._archive.name).unlink(missing_ok=True)

    def _unpacked(self, archive: PurePosixPath, name: str) -> bytes:
        """The file `name`, from any folder of `archive`, which is downloaded first if need be."""
        local = self._staging / archive.name
        local.touch()
        # A ZIP file's index is at its end, so one that was cut short is not recognised.
        if not zipfile.is_zipfile(local):
            self._append(archive, local)
        try:
            with zipfile.ZipFile(local) as opened:
                members = {PurePosixPath(member).name: member for member in opened.namelist()}
                return opened.read(members[name])
        except (KeyError, zipfile.BadZipFile, zlib.error):
            self.discard_archive()
            raise DownloadError(f"{self._url}/{archive} is damaged, or lacks {name}") from None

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
