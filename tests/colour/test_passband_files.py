"""A passband's file, as people save it."""

import numpy as np
import pytest

import radtool
from radtool.derived.colour.passbands import passband

FORMS = {
    "plain": "wavelength_nm,response\n400,0\n512.5,0.75\n1100,0\n",
    "no heading": "400 0\n512.5\t0.75\n 1100  0",
    "remarks": "# My filter, 2024\n#\n# lambda(A)  T\n4000 0\n5125 .75 # peak\n11000 0\n",
    "unit in the title": "Wavelengths in microns\n0.4 0\n0.5125 7.5E-1\n1.1 0\n",
    "German": "Wellenlänge [nm];Transmission\r\n400;0\r\n512,5;75%\r\n1.100,0;0\r\n",
    "falling, with an index": ",response,wavelength (µm)\n0,0,1.1\n1,0.75,0.5125\n2,0,0.4\n",
    "a unit of one": "wave,resp\num,1\n0.4,0\n0.5125,0.75\n1.1,0\n",
    "units below": 'wave,resp\nAngstrom,\n"4000","0"\n"5125","0.75"\n"11000","0"\n\nBy us\n',
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("form", FORMS)
def test_a_passband_is_read_in_any_form(form, encoding, tmp_path):
    (tmp_path / "mine.txt").write_bytes(FORMS[form].encode(encoding))
    band = passband(tmp_path / "mine.txt")
    assert band.name == "mine"
    assert np.array([band.wavelength, band.response]) == pytest.approx(
        np.array([[400, 512.5, 1100], [0, 0.75, 0]])
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no passband"),
        ("4000 0\n5000 1\n6000 0\n", "does not say in which unit"),
        ("nm,T\n400,0\n500,\n600,1\n700,0\n", "line 3"),
        ("nm,T\nn/a,0\n500,1\n600,1\n700,0\n", "line 2"),
        ("nm,T\n400,0\n5o0,1\n600,1\n700,0\n", "line 3"),
        ("nm,T\n400,0\n500,-0.5\n600,1\n", "line 3.*not negative"),
        ("400,0,0\n500,1,2\n600,0,0\n", "3 columns"),
        ("wavelength_nm,T\n100,0\n150,1\n300,0\n", "opacities from 200"),
        ("wavelength_nm,T\n400,0\n500,0\n", "no light through"),
    ],
)
def test_a_doubtful_passband_is_refused(text, message, tmp_path):
    (tmp_path / "band.csv").write_text(text)
    with pytest.raises(radtool.InputError, match=message):
        passband(tmp_path / "band.csv")


def test_a_band_that_is_narrower_than_the_intervals_warns(tmp_path):
    (tmp_path / "line.csv").write_text("655.5,0\n656.3,1\n657,0\n")
    with pytest.warns(UserWarning, match="mean share of lines"):
        passband(tmp_path / "line.csv")
