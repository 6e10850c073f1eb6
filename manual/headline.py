"""The README's table, each figure of which is read from the page where it stands with its method."""

import re

from .blocks import DOCS, read_table, table


def _cell(page: str, block: str, row: str, column: str) -> str:
    """The cell under the first heading that starts with `column`, in the first row that starts with `row`."""
    header, *rows = read_table(page, block)
    for cells in rows:
        for heading, cell in zip(header, cells, strict=True):
            if cells[0].startswith(row) and heading.startswith(column):
                return cell
    raise SystemExit(f"the table '{block}' of docs/{page} has no row {row!r} with a column {column!r}")


def _quoted(page: str, before: str) -> str:
    """A peer's figure, which no benchmark measures: the number that follows `before` on a page."""
    text = " ".join((DOCS / page).read_text(encoding="utf-8").split())
    if not (found := re.search(rf"{re.escape(before)} (\d+(?:\.\d+| to \d+)?)", text)):
        raise SystemExit(f"docs/{page} has no figure after {before!r}")
    return found[1]


def _link() -> list[list[str]]:
    def lost(row: str) -> str:
        return f"{_cell('validation/radio.md', 'loss', row, '10 dB')} %"

    channel = "a simulated channel at 10 dB, used in development"
    cores = {"manchester_encoder": "encoder", "manchester_decoder": "decoder", "cic_decimator": "CIC filter"}
    sheets = {f"reference/cores/{name}.md": title for name, title in cores.items()}
    return [
        [
            "[Words lost on a weak radio link](docs/validation/radio.md#words-lost)",
            lost("**`pcg`"),
            lost("zhelnio"),
            channel,
        ],
        [
            "The same with [error correction](docs/reference/checked-words.md)",
            lost("`pcg` with"),
            "",
            "the same",
        ],
        *(
            [
                f"Logic cells of the [{title}](docs/{sheet})",
                _cell(sheet, "size", "default", "Logic cells"),
                _quoted(sheet, "need"),
                "an iCE40 UP5K",
            ]
            for sheet, title in sheets.items()
        ),
    ]


def _analysis() -> list[list[str]]:
    folds = "CirCor, cross-validated; some settings were tuned on it"
    methods = "validation/denoising.md", "methods"
    return [
        [
            "[Finding the first heart sound](docs/validation/analysis.md#children), F1 score",
            f"{_cell('validation/analysis.md', 'children', '**All**', 'S1 F1')} %",
            f"{_quoted('validation/analysis.md', 'that has an S1 F1 of')} %, on other subjects",
            folds,
        ],
        [
            "[The same on the sensor itself](docs/validation/pulse.md#accuracy)",
            f"{_cell('validation/pulse.md', 'accuracy', 'CirCor', 'S1 F1')} %",
            "",
            folds,
        ],
        [
            "[Finding an ECG's beats](docs/validation/qrs.md#accuracy), F1 on the host and in gateware",
            ", ".join(
                f"{_cell('validation/qrs.md', 'accuracy', row, 'F1, %')} %" for row in ("Host", "Gateware")
            ),
            f"{_cell('validation/qrs.md', 'accuracy', 'wfdb XQRS', 'F1, %')} %",
            "MIT-BIH, used in development and in training",
        ],
        [
            "[The same on another source](docs/validation/qrs.md#other-sources)",
            ", ".join(
                f"{_cell('validation/qrs.md', 'sources', 'CPSC', of).split()[0]} %"
                for of in ("Host, s", "Gateware")
            ),
            "",
            "CPSC 2021; not trained on, but some settings were tuned on it",
        ],
        [
            "[Removing room noise](docs/validation/denoising.md#figures) with two microphones, mean gain",
            f"{_cell(*methods, '`auto`', 'SDR gain')} dB",
            f"{_cell(*methods, '`rls`', 'SDR gain')} dB",
            "synthetic mixtures, used in development",
        ],
    ]


def headline() -> str:
    """The table."""
    return table(["", "Heartwire", "Peers", "Measured on"], _link() + _analysis())
