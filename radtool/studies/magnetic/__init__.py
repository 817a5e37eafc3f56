"""The paper's motive: a magnetic field, from the onset of convection to a solar plage."""

from radtool.reports.content import Report
from radtool.studies.magnetic import convection, onset, plage
from radtool.studies.stores import Stores, Sweep


def sweeps(quick: bool) -> dict[str, Sweep]:
    parts = {"onset": onset, "convection": convection, "plage": plage}
    return {name: part.sweep(quick) for name, part in parts.items()}


def report(stores: Stores) -> Report:
    parts = [part.section(stores) for part in (onset, convection, plage)]
    sections, findings = zip(*parts, strict=True)
    return Report(findings, sections, cover="plage")
