from pathlib import Path

import pytest

import radtool

KEYS = {"domain.nz": 32}


@pytest.mark.parametrize(
    ("function", "arguments", "order"),
    [
        ("run", [KEYS], "case, output, set"),
        ("run", [KEYS, "out.zarr"], "case, output, set"),
        ("run", [["domain.nz=32"], Path("out.zarr")], "case, output, set"),
        ("run", [None, "out.zarr"], "case, output, set"),
        ("equilibrium", ["out.zarr"], "case, set, output"),
        ("equilibrium", [Path("out.zarr"), KEYS], "case, set, output"),
        ("equilibrium", [None, KEYS], "case, set, output"),
        ("stability", ["out.zarr", KEYS], "case, set, k"),
    ],
)
def test_a_mix_up_is_named(function, arguments, order, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(radtool.InputError, match=rf"The order is {function}\({order}.*unlike"):
        getattr(radtool, function)("C5", *arguments)
    assert not any(tmp_path.iterdir())


def test_one_override_may_be_text_and_a_path_may_look_like_one(tmp_path):
    found = radtool.equilibrium("C5", "domain.nz=256", str(tmp_path / "domain.nz=256.zarr"))
    assert found.sizes["z"] == 256
