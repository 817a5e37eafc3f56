"""Write docs/cases.md from the declarations in radtool/case/. A test checks that it is current."""

from pathlib import Path

from radtool.case import PRESETS, load_case, rules
from radtool.case.keys import FIELDS, SECTIONS
from radtool.case.sections import choices, declaration
from radtool.case.toml_reader import MAX_FILE_BYTES
from radtool.case.values import toml_value

_KEYS = [key for key, field in FIELDS.items() if not declaration(field).internal]

TEMPLATE = """\
<!-- Made by docs/make_cases.py. Edit that file, or the keys in radtool/case/sections.py. -->
# Cases

A case describes one model. Wherever a command takes CASE, give a [preset](#presets) or a TOML file.
Numbers are in the paper's units: Mm, km/s, ks, g/cm³ and K.

```toml
base = "convection"   # optional: start from a preset, not from the defaults
[opacity]
kappa0 = 6.8e5
[time]
end = 50
```

```sh
radtool cases                            # list the presets
radtool cases convection > mine.toml     # every key, with comments
radtool run mine.toml -o mine.zarr --set domain.nx=128 --set radiation.rays=8
```

In Python, a case may also be a mapping that is laid out like the file, and overrides are
`set={{"domain.nx": 128}}`. `radtool.load_case(case, set)` returns the checked case, with its keys
(`case.opacity.kappa0`), `to_dict()`, and the derived `z_top`, `T_bot`, and for the ideal gas
`cp` and `cv`.

## Keys

{keys}

## Starts

The [model](model.md#starts) defines the states and perturbations.
Setting `initial.store` selects `state = "snapshot"`. In a file, a relative path starts from that
file's folder. The perturbation applies to a snapshot too, so set it to `none` to go on undisturbed.

## Overrides

The defaults come first, then what [a star](stars.md) chooses, `base`, the file and `--set`.
A later value resets the earlier ones that it leaves without meaning:

| Setting | Resets |
|---|---|
| `domain.nx` or `ny`, to another dimension | `radiation.rays`, `cells_y`; in 1D also a `mode` |
| `gas.eos`, `opacity.law` | the keys of the other gas or law |
| `opacity.table` | `opacity.law`, to `table` |
| `radiation.rays` or `radiation.angles`; `gas.sound_speed` or `gas.T_bot` | the other of the two |
| a star's `star.log_g` or `gas.gravity` | the other of the two, to match |
| `radiation.method` | the keys and choices of the other method |
| `radiation.calK` or `radiation.conductivity` | the other of the two |
| `initial.state`, other than `snapshot` | `initial.store`, `initial.time` and `initial.fit` |
| `initial.perturbation`, other than `mode` | `initial.noise` |

`--set time.dt=none` unsets a key whose default is unset.

## Given and chosen

A star chooses its gravity, box, mesh, gas at the bottom and times, unless you give them. A case
records which you gave, so after an edit the others follow. A value that you edit counts as given.

```python
case = radtool.load_case("sun", {{"domain.nz": 100}}).to_dict()
case["star"].update(T_eff=5000, log_g=3.5)
radtool.load_case(case)  # the giant's gravity, box and gas at the bottom, with 100 levels
```

- `to_dict()` and a store's `case` keep that record in `star.given` and `star.as_loaded`. Leave both
  as they are.
- `radtool cases sun` prints those choices as comments. Remove the `#` to give one.
- In a dict without that record, a value counts as chosen if the first release with stars would have
  chosen it. An edit of log g or between 2D and 3D is recognised, and one of the Sun's T_eff or
  matter. A `gas.rho0` or `gas.T_bot` that fits no such star stands, with a warning.
- A change in `[time]` or `[initial]` leaves the other choices as they are. Any other change makes a
  new case, which chooses as this release does.
- Cases with equal values are equal, whatever was given.

What was chosen for a store stands: the command that made it resumes it with its own box and
opacity, even if a later release would choose others. A command that gives other values, or leaves
out one that was given, is refused. New members of a sweep get the opacity of its old ones.

## What is refused

A bad case ends with exit code 2 (`InputError` in Python) before any work starts. The message names
the key and its value, and its line if it came from a file. Refused are:

- unknown keys, NaN, infinity, and values outside the ranges above;
- contradictions: a key of the other method that is not at its default, both `calK` and
  `conductivity`, rays that do not fit the dimension, an equilibrium with a mirror, diffusion
  without gravity, and more cells than the mesh can hold;
- in a star, `gas.gravity` and `star.log_g` given together and more than 0.01 dex apart, and a
  closed bottom that is a mirror;
- more than {points:,} mesh points, {snapshots:,} snapshots, {records:,} records of the series or
  {steps:,} fixed steps, and a file over {megabytes} MB.

## How files may be written

| What | Accepted |
|---|---|
| Encoding | UTF-8, UTF-16, with or without a byte-order mark; any code page within comments |
| Line ends | LF, CRLF, CR |
| Numbers | `1e5`, `1d5`, `1.e5`, `.5`, `"1e5"`; `512.0` for a count |
| Letter case | any, in presets, keys, choices, `true` and `false` |
| Pasted text | curly quotes, the minus sign, no-break spaces |

A decimal comma, a unit after a number and text without quotes are refused, with the line.

## Presets

The 1D presets have 512 points and start isothermal. The paper's 2D presets have 256 × 128 points
and start from the equilibrium, with a mode of two cells. Times are in ks.

| Preset | Model | `end` | `snapshot_every` | `series_every` |
|---|---|---|---|---|
{presets}
"""


def key_row(key: str) -> str:
    field = FIELDS[key]
    declared = declaration(field)
    allowed = ", ".join(f"`{word}`" for word in choices(field))
    if declared.high < float("inf"):
        allowed = f"{declared.low:.10g} to {declared.high:.10g}".replace("e+", "e")
    default = "unset" if field.default is None else f"`{toml_value(field.default)}`"
    method = f" ({rules.METHOD_OF_KEY[key]} only)" if key in rules.METHOD_OF_KEY else ""
    name = key.partition(".")[2]
    return f"| `{name}` | {default} | {allowed} | {declared.unit} | {declared.about}{method} |"


def section_table(section: str) -> str:
    head = f"### [{section}]\n\n| Key | Default | Allowed | Unit | Meaning |\n|---|---|---|---|---|"
    return "\n".join([head, *(key_row(key) for key in _KEYS if key.startswith(f"{section}."))])


def preset_row(name: str) -> str:
    time = load_case(name).time
    times = f"{time.end:g} | {time.snapshot_every:g} | {time.series_every:g}"
    return f"| `{name}` | {PRESETS[name].about} | {times} |"


def page() -> str:
    return TEMPLATE.format(
        keys="\n\n".join(map(section_table, SECTIONS)),
        presets="\n".join(map(preset_row, PRESETS)),
        points=rules.MAX_POINTS,
        snapshots=rules.MAX_SNAPSHOTS,
        records=rules.MAX_SERIES_RECORDS,
        steps=rules.MAX_FIXED_STEPS,
        megabytes=MAX_FILE_BYTES >> 20,
    )


if __name__ == "__main__":
    Path(__file__).with_name("cases.md").write_text(page(), encoding="utf-8")
