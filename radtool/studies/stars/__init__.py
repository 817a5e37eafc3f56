"""Where the paper points: from its model to the Sun, and on to a grid of stars."""

from radtool.reports.content import Report
from radtool.studies.stars import grid, steps, sun
from radtool.studies.stars.members import SWEEP, members
from radtool.studies.stores import Stores, Sweep, zipped


def sweeps(quick: bool) -> dict[str, Sweep]:
    return {SWEEP: zipped("run", members(quick))}


def report(stores: Stores) -> Report:
    suns = sun.relaxed_means(stores)
    parts = [steps.section(suns), sun.section(stores, suns), grid.section(stores)]
    sections, findings = zip(*parts, strict=True)
    return Report(findings, sections, cover="granulation")
