"""A study's folder: whether it is ours to write to, and whether its files are up to date."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

import radtool
from radtool.errors import InputError
from radtool.store.encoding import METADATA

RECORD, REPORT, INDEX = "study.json", "report.html", "index.html"
_OUR_PAGE = b'<meta name="generator" content="radtool">'  # as in templates/page.html


def is_our_page(file: Path) -> bool:
    return file.is_file() and _OUR_PAGE in file.read_bytes()[:1024]


def refuse_foreign(folders: list[Path], index: Path | None) -> None:
    """Refuse an output in which a study would replace files that it did not write."""
    for folder in folders:
        blocker = next(path for path in (folder, *folder.parents) if path.exists())
        if not blocker.is_dir():
            raise InputError(f"{blocker} is a file, and a folder is needed. Choose another output.")
        if blocker == folder and any(folder.iterdir()) and not read_record(folder):
            raise InputError(
                f"{folder} holds files that no study wrote. It is left as it is; "
                "choose another output."
            )
    if index and index.exists() and not is_our_page(index):
        raise InputError(
            f"{index} is not a page that a study wrote. It is left as it is; choose another output."
        )


def read_record(folder: Path) -> dict[str, Any]:
    """What the last call left in a study's folder; empty if the folder is not a study's."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        return dict(record) if record["radtool_study"] == folder.name else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def write_record(folder: Path, **facts: Any) -> None:
    """Without facts, this claims the folder and marks its files as out of date."""
    folder.mkdir(parents=True, exist_ok=True)
    replace_text(folder / RECORD, json.dumps({"radtool_study": folder.name} | facts, indent=1))


def replace_text(file: Path, text: str) -> None:
    draft = file.with_name(f".{file.name}.partial")
    draft.write_text(text, encoding="utf-8")
    draft.replace(file)


def fingerprint(stores: dict[str, Path]) -> str:
    """Changes with the code that draws a report, and whenever one of its stores is written to."""
    digest = hashlib.sha256(_code_digest())
    for path in stores.values():
        root = path / METADATA
        digest.update(f"{path.parent.name}/{path.name}".encode())
        digest.update(root.read_bytes() if root.is_file() else b"")
    return digest.hexdigest()


def is_up_to_date(folder: Path, stores: dict[str, Path]) -> bool:
    record = read_record(folder)
    same = record.get("fingerprint") == fingerprint(stores)
    return same and all((folder / name).is_file() for name in record["files"])


@cache
def _code_digest() -> bytes:
    package = Path(radtool.__file__).parent
    digest = hashlib.sha256(radtool.__version__.encode())
    drawing = ("studies", "reports", "plots")
    for file in sorted(file for name in drawing for file in package.glob(f"{name}/**/*")):
        if file.suffix in (".py", ".html"):
            digest.update(file.read_bytes())
    return digest.digest()
