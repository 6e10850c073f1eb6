"""`./run bench download [FOLDER...]`: fetch the public recordings into the layout of `HEARTWIRE_DATA`."""

import argparse
import os
import sys
from pathlib import Path

from heartwire.support.progress import show_progress

from ._folders import download, read_folders
from ._transfer import DownloadError

PHYSIONET = "https://physionet.org/files"
GITHUB = "https://raw.githubusercontent.com"
#: The folders that this command cannot supply, and why.
NOT_SUPPLIED = {
    "noise": "they are single clips from several publishers, which docs/reference/data.md credits",
    "devices, devices_more, intervals, rhythms": "they are not published; the tests make their own",
}


def main() -> None:
    folders = read_folders()
    parser = argparse.ArgumentParser(prog="./run bench download", description="Fetch the public recordings.")
    parser.add_argument("names", nargs="*", metavar="FOLDER", help=f"by default all: {', '.join(folders)}")
    parser.add_argument("--into", default=os.environ.get("HEARTWIRE_DATA"), help="by default HEARTWIRE_DATA")
    parser.add_argument("--physionet", default=PHYSIONET, metavar="URL", help="a mirror of PhysioNet's files")
    parser.add_argument("--github", default=GITHUB, metavar="URL", help="a mirror of GitHub's raw files")
    options = parser.parse_args()
    if not options.into:
        parser.error("set HEARTWIRE_DATA, or pass --into, to say where the recordings go")
    for name in options.names:
        if name not in folders:
            parser.error(f"{name} cannot be downloaded; choose from {', '.join(folders)}")

    failed = []
    for name in options.names or folders:
        folder = folders[name]
        publisher = options.github if folder.checksums else options.physionet
        try:
            with show_progress(True):
                added = download(name, folder, Path(options.into).expanduser(), publisher)
            print(f"{name}: complete, with {added:,} new files")
        except (DownloadError, OSError) as error:
            print(f"{name}: {error}", file=sys.stderr)
            failed.append(name)
        except KeyboardInterrupt:
            sys.exit("interrupted; the same command carries on from here")
    for names, reason in NOT_SUPPLIED.items():
        print(f"not supplied: {names}, because {reason}")
    if failed:
        sys.exit(f"incomplete: {', '.join(failed)}; the same command carries on from here")
