import numpy as np
import pytest

from shearsplit import InputError, read_model, vertical_splitting

CLEAN = """thickness,vp,vs,rho,epsilon,delta,gamma,strike
1000,3000,1500,2100,,,,
250.5,4000,2000,2200,0.15,0,0.14,60
,6000,3000,2500,,,,
"""
UNITS = """Strike (deg),Gamma,EPSILON,Density (g/cm³),Vs (km/s),Vp [km/s],Thickness (km),Name
,,,2.1,1.5,3,1,shale
60,0.14,0.15,2.2,2,4,0.2505,"chalk, fractured"
,,,2.5,3,6,inf,basement
"""
ALIGNED = """thickness    vp    vs   rho  epsilon  gamma  strike
     1000  3000  1500   2.1
    250.5  4000  2000   2.2     0.15   0.14      60
           6000  3000   2.5
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "model.csv").write_bytes(text.encode(encoding))
        return read_model(tmp_path / "model.csv")

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace(",", ";").replace(".", ","), "utf-16-le"),
        (
            "My model, version 2\n\n# vp, vs in m/s\n" + CLEAN.replace("60\n", "60 # chalk\n,,,\n"),
            "utf-8",
        ),
        (CLEAN.replace("\n,6000", '\n0,"6,000"'), "utf-8"),
        (UNITS, "cp1252"),
        (ALIGNED, "utf-8"),
    ],
)
def test_a_model_reads_the_same_however_it_was_saved(read, text, encoding):
    model = read(text, encoding)
    assert model.thickness == pytest.approx([1000, 250.5])
    assert [layer.rho for layer in model.layers] == pytest.approx([2100, 2200, 2500])
    assert model.layers[2].stiffness[2, 2] == pytest.approx(2500 * 6000**2)
    fast, delay = vertical_splitting(model)
    assert (fast[1], delay[1]) == pytest.approx((60, 501 / 2000 * (1 - 1.28**-0.5)))


def test_stiffnesses_are_in_gigapascals_and_turn_with_the_strike(read):
    row = "2000,20,22,18,4,5,6,7,6,5,25\n"
    model = read(f"h,rho,c11,c22,c33,c44,c55,c66,c12,c13,c23,strike\n100,{row},{row}")
    fast, delay = vertical_splitting(model)
    assert (*fast, *delay) == pytest.approx((25, 200 * (np.sqrt(2000 / 4e9) - np.sqrt(2000 / 5e9))))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no row of headings"),
        (CLEAN.splitlines()[0], "no layers"),
        (CLEAN.replace("4000", "fast"), "line 3: vp is fast"),
        (CLEAN.replace("2000,", ","), "line 3: vs is missing"),
        (CLEAN.replace("2000,", "3900,"), "line 3: .*unstable"),
        (CLEAN.replace("1000", ""), "line 2: no positive thickness"),
        (CLEAN.replace("250.5", "250,5"), "line 3: more cells"),
        (CLEAN.replace("gamma", "gama"), "is it gamma"),
        (CLEAN.replace("delta", "Density"), "two columns give rho"),
        (CLEAN.replace("vs", "vs (mph)"), "vs is in mph"),
        ("h;vp;vs;rho\n1,000;3000;1500;2100\n;4000;2000;2200", "line 2: .*decimals or thousands"),
        ("h,vp,vs,rho\n100,3,1.5,2.1\n,4,2,2.2", r"vp \(km/s\)"),
        ("h vp vs rho\n100 3000 1500 2100\n4000 2000 2200", "line 3: a cell is missing"),
    ],
)
def test_a_faulty_model_is_refused_with_its_line_and_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
