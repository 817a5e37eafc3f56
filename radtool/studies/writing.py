"""Putting a study on disk: CSV tables, PNG and PDF figures, and the HTML pages."""

from pathlib import Path

from radtool.reports.pages import render, report_page
from radtool.store.files import explained_write_errors
from radtool.studies import OF_THE_PAPER, STUDIES, folders
from radtool.studies.stores import Stores


def write_study(stores: Stores) -> None:
    folder, report, files = stores.folder, stores.report, [folders.REPORT]
    with explained_write_errors(folder):
        for table in report.tables:
            files.append(f"{table.name}.csv")
            frame = table.frame().assign(settings="quick" if stores.quick else "full")
            frame.to_csv(folder / files[-1], index=False, float_format="%.7g")
        title = STUDIES[folder.name]
        page = report_page(report, folder, "study.html", stores.quick, title=title, stores=stores)
        folders.replace_text(folder / folders.REPORT, page)
        folders.write_record(
            folder,
            quick=stores.quick,
            findings=list(report.findings),
            cover=report.cover,
            files=files + [name for figure in report.figures for name in figure.files],
            fingerprint=folders.fingerprint(stores.paths),
        )


def index_page(root: Path) -> str:
    records = {name: folders.read_record(root / name) for name in STUDIES}
    records = {name: record for name, record in records.items() if record or name in OF_THE_PAPER}
    return render(
        "index.html",
        title="Barekat & Brandenburg (2014), computed anew",
        quick=any(record.get("quick") for record in records.values()),
        records=records,
        titles=STUDIES,
    )
