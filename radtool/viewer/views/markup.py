"""Headings and tables as HTML. Whatever comes from a store is escaped here."""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import PurePath
from typing import Any

import xarray as xr

from radtool.case import Case
from radtool.case.keys import FIELDS
from radtool.case.rules import CHOICE_OF_KEY, METHOD_OF_KEY
from radtool.case.sections import declaration
from radtool.plots import labels
from radtool.store.layout import dotted
from radtool.theory import mid_layer
from radtool.viewer.views.scene import Scene

STYLE = """
:host { font-family: system-ui, Helvetica, Arial, sans-serif; font-size: 13px; color: #1B1F24; }
.heading { display: flex; flex-wrap: wrap; gap: 4px 14px; align-items: baseline; }
.name { font-size: 17px; font-weight: 600; overflow-wrap: anywhere; }
.fact { color: #4A535E; white-space: nowrap; }
.status { padding: 1px 9px; border-radius: 9px; background: #E8EBEF; white-space: nowrap; }
.running { background: #D6EAF8; color: #004A75; }
.failed, .killed { background: #FBE3D3; color: #8A3A00; }
.notice { margin-top: 4px; padding: 5px 10px; border-left: 3px solid #D55E00; background: #FDF3EC;
  white-space: pre-wrap; overflow-wrap: anywhere; }
.tables { display: flex; flex-wrap: wrap; gap: 8px 32px; align-items: flex-start; }
caption { text-align: left; font-weight: 600; padding-bottom: 3px; white-space: nowrap; }
dl { margin: 3px 0; } dt { color: #8A3A00; } dd { margin: 0 0 5px 12px; overflow-wrap: anywhere; }
.reasons { max-height: 150px; overflow-y: auto; margin-bottom: 8px; }
.columns { columns: 2; font-size: 12px; } .columns tr { break-inside: avoid; }
.columns td { overflow-wrap: normal; }
table { border-collapse: collapse; }
td { padding: 1px 12px 1px 0; vertical-align: top; overflow-wrap: anywhere; }
td:first-child { color: #4A535E; white-space: nowrap; }
"""


def heading(name: str, info: Mapping[str, Any], facts: Iterable[str]) -> str:
    """A store's name, status and chief facts, and any reason to distrust it."""
    status = str(info["status"])
    shown = status
    if info["kind"] == "run" and status != "finished":
        shown += f" at t = {labels.number(info['time'])} of {labels.number(info['end'])} ks"
    parts = [
        f'<span class="name">{escape(name)}</span>',
        f'<span class="status {escape(status)}">{escape(shown)}</span>',
        *map(fact, facts),
    ]
    if "relaxed_from" in info:
        parts.append(fact(f"relaxed from {labels.number(info['relaxed_from'])} ks"))
    message = info.get("message", "")
    if status == "killed":
        message = "The writer died without a word. Repeat its command to go on."
    elif status == "finished" and message:
        parts.append(fact(str(message)))
        message = ""
    notices = notice(message) + notice(info.get("warning", ""))
    return f'<div class="heading">{"".join(parts)}</div>{notices}'


def headings(scene: Scene) -> str:
    return "".join(
        heading(f"{scene.tag(run)}: {run.name}".removeprefix(": "), run.info, case_facts(run.case))
        for run in scene.runs
    )


def details(scene: Scene) -> str:
    """The scalar results of any equilibrium, and the parameters."""
    numbers = [results(scene.tag(run, "results"), run.scalars) for run in scene.runs]
    return side_by_side(*numbers, parameters([run.case for run in scene.runs]))


def side_by_side(*tables: str) -> str:
    return f'<div class="tables">{"".join(tables)}</div>'


def in_columns(caption: str, table: str) -> str:
    """A long table, set in two columns."""
    return f'<b>{escape(caption)}</b><div class="columns">{table}</div>' if table else ""


def fact(words: str) -> str:
    return f'<span class="fact">{escape(words)}</span>'


def notice(message: object) -> str:
    return f'<div class="notice">{escape(str(message))}</div>' if message else ""


def case_facts(case: Case) -> list[str]:
    """The few numbers by which a case is known."""
    domain, layer = case.domain, mid_layer(case)
    sizes = [str(size) for size in (domain.nx, domain.ny, domain.nz) if size > 1]
    facts = [" × ".join(sizes) if case.ndim > 1 else f"{domain.nz} points"]
    if domain.stretch != 1:
        facts[0] += f", stretched {domain.stretch:g}-fold"
    if case.is_star:
        facts.insert(0, f"T_eff = {case.star.T_eff:g} K, log g = {case.star.log_g:g}")
    if case.gas.eos == "saha":
        metals = case.gas.metallicity
        facts.append(f"Saha gas, [M/H] = {metals:g}" if metals else "Saha gas")
        facts[-1] += f", [α/Fe] = {case.gas.alpha:g}" * bool(case.gas.alpha)
    if case.rays:
        angles = case.radiation.angles
        facts += [f"angles = {angles}" if angles else f"{case.rays} rays", _opacity(case)]
    else:
        facts += ["diffusion", f"calK = {labels.number(case.calK)}"]
    facts += [f"{name} = {value:g} G" for name, value in case.magnetic.mean_field.items() if value]
    for name, value in (("Ra", layer.Ra), ("Pr", layer.Pr)):
        if math.isfinite(value):
            facts.append(f"{name} = {labels.number(float(f'{value:.3g}'))}")
    return facts


def _opacity(case: Case) -> str:
    opacity = case.opacity
    law = {
        "kramers": f"κ₀ = {labels.number(opacity.kappa0)}, a = {opacity.a:g}, b = {opacity.b:g}",
        "hminus": "H⁻ opacity",
        "rosseland": f"{bins} opacity bins"
        if (bins := case.radiation.bins) > 1
        else "Rosseland opacity",
    }.get(opacity.law, f"opacity: {PurePath(opacity.table or opacity.law).name}")
    return law if opacity.scale == 1 else f"{law}, times {labels.number(opacity.scale)}"


def table(caption: str, rows: Iterable[tuple[str, str]]) -> str:
    cells = "".join(f"<tr><td>{escape(a)}</td><td>{escape(b)}</td></tr>" for a, b in rows)
    head = caption and f"<caption>{escape(caption)}</caption>"
    return f"<table>{head}{cells}</table>" if cells else ""


def reasons(caption: str, rows: Iterable[tuple[str, str]]) -> str:
    """Names, each above a longer text."""
    items = "".join(f"<dt>{escape(name)}</dt><dd>{escape(why)}</dd>" for name, why in rows)
    return f'<b>{escape(caption)}</b><dl class="reasons">{items}</dl>' if items else ""


def results(caption: str, scalars: Iterable[xr.DataArray]) -> str:
    """A table of the numbers that exist."""
    rows = [
        (str(value.name), f"{value.item():.6g} {labels.units(value)}")
        for value in scalars
        if value.dtype.kind == "f" and math.isfinite(value.item())
    ]
    return table(caption, rows)


def parameters(cases: Sequence[Case]) -> str:
    """The keys that a case uses, by section. Where two cases differ, both values stand."""
    settings = [dotted(case.to_dict()) for case in cases]
    sections: dict[str, list[tuple[str, str]]] = {}
    for key, field in FIELDS.items():
        values = [setting.get(key) if _is_used(key, setting) else None for setting in settings]
        if declaration(field).internal or all(value is None for value in values):
            continue
        texts = ["–" if value is None else _value(value) for value in values]
        text = texts[0] if len(set(texts)) == 1 else f"A: {texts[0]}, B: {texts[1]}"
        section, _, name = key.partition(".")
        sections.setdefault(section, []).append((name, f"{text} {declaration(field).unit}"))
    return "".join(table(*item) for item in sections.items())


def _is_used(key: str, values: Mapping[str, Any]) -> bool:
    method, perturbation = values["radiation.method"], values["initial.perturbation"]
    switch, choice = CHOICE_OF_KEY.get(key, (key, values.get(key)))
    if METHOD_OF_KEY.get(key, method) != method or values.get(switch) != choice:
        return False
    if key.startswith("star."):
        return values.get("star.T_eff") is not None
    is_3d, is_mixture = values["domain.ny"] > 1, values["gas.eos"] == "saha"
    has_composition = is_mixture or (method == "rays" and values["opacity.law"] != "kramers")
    return {
        "gas.helium": has_composition,
        "gas.metallicity": has_composition,
        "gas.alpha": has_composition,
        "gas.sound_speed": values.get("gas.T_bot") is None,
        "domain.ny": is_3d,
        "domain.ly": is_3d,
        "radiation.dimension_factor": values.get("radiation.angles") is None,
        "initial.amplitude": perturbation != "none",
        "initial.cells": perturbation in ("mode", "wave"),
        "initial.cells_y": perturbation == "mode" and is_3d,
        "initial.noise": perturbation == "mode",
        "initial.seed": perturbation == "noise" or values["initial.noise"] > 0,
        "initial.fit": values["initial.state"] == "snapshot",
        "time.tolerance": values["time.scheme"] != "explicit",
    }.get(key, True)


def _value(value: object) -> str:
    return f"{value:.8g}" if isinstance(value, float) else str(value)
