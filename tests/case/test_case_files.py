"""Case files as people and their editors write them."""

import pytest

from radtool import InputError, load_case
from radtool.case import read_toml

TEXT = """\
# Température, in °C
base = "C5"
[opacity]
kappa0 = 2e5  # über
b = -3.5
[domain]
nz = 64
[radiation]
bottom = "blackbody"
dimension_factor = false
"""
EXPECTED = load_case(
    "C5",
    {
        "opacity": {"kappa0": 2e5, "b": -3.5},
        "domain.nz": 64,
        "radiation": {"bottom": "blackbody", "dimension_factor": False},
    },
)


@pytest.fixture
def write(tmp_path):
    def written(text, encoding="utf-8"):
        (tmp_path / "case.toml").write_bytes(text.encode(encoding))
        return tmp_path / "case.toml"

    return written


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp437"],
)
def test_encodings_and_line_ends(write, encoding):
    for line_end in ("\n", "\r\n", "\r"):
        assert load_case(write(TEXT.replace("\n", line_end), encoding)) == EXPECTED


@pytest.mark.parametrize(
    ("plain", "spelling"),
    [
        *[("2e5", s) for s in ("2d5", "2.D+5", ".2e6", "200000.", "200_000", '"2e5"', "' 2d5 '")],
        ("64", "64.0"),
        ("-3.5", "\N{MINUS SIGN}3.5"),
        ('"C5"', "“c5”"),
        ("blackbody", "BlackBody"),
        ("false", "False"),
        ("[domain]", "[Domain]"),
        (" = ", "\N{NO-BREAK SPACE}=\t"),
    ],
)
def test_spellings(write, plain, spelling):
    assert load_case(write(TEXT.replace(plain, spelling))) == EXPECTED


@pytest.mark.parametrize(
    ("plain", "fault", "message"),
    [
        ("kappa0", "kapa0", "line 4: unknown key opacity.kapa0; did you mean opacity.kappa0"),
        ("2e5", "nan", "line 4: opacity.kappa0 = nan must be a finite"),
        ("2e5", "1d999", "line 4: opacity.kappa0 = inf must be a finite"),
        ("2e5", "true", "line 4: .* must be a number"),
        ("2e5", "[1, 2]", "line 4: .* single number"),
        ("2e5", "2*10^5", "line 4: .* plain number"),
        ("-3.5", "-3,5", "line 5: .* decimal point"),
        ('"blackbody"', "blackbody", "line 9: .* in quotes"),
        ('"C5"', '"C55"', "line 2: unknown preset 'C55'; did you mean C5"),
        ("nz = 64", "nz = 64\nnz = 32", "line 8: .* twice"),
        ("nz = 64", "nz = 64\nNZ = 32", "line 8: .* twice"),
        ("dimension_factor = false", "rays = 8", "line 10: radiation.rays = 8 does not fit"),
        ("[domain]", "[sweep]", "line 7: .* `radtool sweep`"),
        ("blackbody", "schwarzkörper", "line 9: .* not UTF-8"),
        (TEXT, "# nothing\n", "holds no settings"),
        (TEXT, "PK\3\4\0\0", "not a text file"),
        pytest.param(TEXT, "a = " + "[" * 5000, "nested", id="nested"),
    ],
)
def test_faults_are_located(write, plain, fault, message):
    with pytest.raises(InputError, match=message):
        load_case(write(TEXT.replace(plain, fault), "cp1252"))


def test_only_bare_values_are_respelled(write):
    text = '[grid]\n"a.b" = [1d4, .5,\n  2.] # 1d3\n1d5 = "# 1d5, True"\nrange = {from = 1D2}\n'
    document = read_toml(write(text))
    assert document == {
        "grid": {"a.b": [1e4, 0.5, 2.0], "1d5": "# 1d5, True", "range": {"from": 100}}
    }
    assert document.where("grid.range.from").endswith("case.toml, line 5")


def test_a_store_is_found_beside_its_case_file(write, tmp_path):
    case = load_case(write('[initial]\nstore = "first.zarr"'))
    assert case.initial.store == str(tmp_path / "first.zarr")


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        load_case(tmp_path)
