"""Whatever the text, a parser gives a result or one clear error; what is written is read back."""

import contextlib
import csv
import io
import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import shearsplit as ss
from shearsplit.cli.par import Par
from shearsplit.formats.rsffiles import header
from shearsplit.formats.tables.spreadsheet import read_sheet

reusing = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
NAMES = "h vp vs rho gamma strike dip fill qs c11 c44 group layering crack_density aspect"
WORDS = [*NAMES.split(), "(km/s)", "[ft]", "(%)"]
WORDS += [
    *[
        "0",
        "1",
        "-1",
        "0.1",
        "1,5",
        "3000",
        "1500",
        "2.2",
        "1e308",
        "1e-320",
        "1e999",
        "inf",
        "nan",
        "dry",
        "∞",
        "#",
        "//",
        "=",
        "n1",
        "n2",
        "d1",
        "o1",
        "in",
    ]
]
soup = st.lists(
    st.sampled_from([*WORDS, *",,,,;\t|\n\n\n\"' ("]) | st.characters(codec="utf-8"), max_size=60
).map("".join)
rows = st.lists(st.sampled_from(WORDS[18:] + [""] * 8), min_size=7, max_size=7).map(",".join)
texts = st.text(st.characters(codec="utf-8", exclude_categories=["Cc"]), max_size=20)


@contextlib.contextmanager
def a_result_or_a_clear_error():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            yield
        except ss.InputError as error:
            message = str(error)
        else:
            return
    assert "; " in message


@reusing
@given(soup | st.binary(max_size=80), st.sampled_from(["", "h,vp,vs,rho\n", "h vp vs rho\n"]))
def test_any_text_as_a_model(tmp_path, text, start):
    (tmp_path / "m").write_bytes(
        start.encode() + (text if isinstance(text, bytes) else text.encode())
    )
    with a_result_or_a_clear_error():
        assert all(np.isfinite(own.stiffness).all() for own in ss.read_model(tmp_path / "m").layers)


@reusing
@given(st.permutations(WORDS[4:15]), st.lists(rows, min_size=1, max_size=3), st.integers(0, 4))
def test_any_numbers_in_a_model(tmp_path, names, lines, sound):
    start = ["100,", "3000,", "1500,", "2000,"][:sound]
    body = [",".join(("".join(start) + line).split(",")[:7]) for line in lines]
    (tmp_path / "m").write_text("\n".join([",".join([*WORDS[:4], *names[:3]]), *body]), "utf-8")
    with a_result_or_a_clear_error():
        assert all(np.isfinite(own.stiffness).all() for own in ss.read_model(tmp_path / "m").layers)


@reusing
@given(
    texts | st.sampled_from(['a, "b" = c', "sand #2", "two\nlines", "x;y // z"]),
    st.sampled_from(",;\t"),
)
def test_a_name_stays_in_its_cell(tmp_path, name, separator):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=csv.QUOTE_NONNUMERIC).writerows(
        [
            ["h", "name", "vp"],
            [5, "x" + name.encode("ascii", "replace").decode(), 3000],
            [6, "", 4000],
        ]
    )
    (tmp_path / "m").write_text(text.getvalue(), "utf-8", newline="")
    sheet = read_sheet(tmp_path / "m", {"h": "h", "vp": "vp"})
    assert [row.values for row in sheet.rows] == [{"h": 5, "vp": 3000}, {"h": 6, "vp": 4000}]


def test_units_may_stand_in_a_row_of_their_own(tmp_path):
    (tmp_path / "m").write_text("h,vp,vs,rho\n(ft),km/s,km/s,g/cc\n100,3,1.5,2\n,4,2,2.2\n")
    top = ss.read_model(tmp_path / "m").layers[0]
    assert (top.thickness, top.stiffness[3, 3]) == pytest.approx((30.48, 4.5e9))


@given(
    texts | st.sampled_from(['say "n1=5"', "a=b c", "tab\there\nn1=3"]),
    st.floats(allow_nan=False, allow_infinity=False),
)
def test_a_header_value_stays_one_value(text, number):
    keys = header.parse(header.lines({"title": text, "d1": number, "label": "end"}))
    assert list(keys) == ["title", "d1", "label"]
    assert keys["title"].split() == text.replace('"', "'").split()
    assert float(keys["d1"]) == pytest.approx(number, rel=1e-14, abs=0) or abs(number) > 1e308


@reusing
@given(
    st.dictionaries(
        st.sampled_from(
            ["n1", "n2", "n3", "n9", "d1", "o1", "unit1", "label3", "unit3", "data_format", "esize"]
        ),
        st.sampled_from([*WORDS, "Offset", "ascii_float", "xdr_short", "99999999999"]) | soup,
        max_size=3,
    )
)
def test_any_header(tmp_path, keys):
    text = "n1=5 n2=2 d1=0.1 data_format=native_float " + " ".join(
        f"{k}={v}" for k, v in keys.items()
    )
    (tmp_path / "a.rsf").write_bytes(text.encode() + b'\nin="stdin"\n\x0c\x0c\x04' + bytes(80))
    with a_result_or_a_clear_error():
        assert not ss.read_gather(tmp_path / "a.rsf").data.any()


@reusing
@given(soup)
def test_any_parameter_file(tmp_path, text):
    (tmp_path / "p").write_text(f"d1={text}", "utf-8")
    for kind in ("float", "int", "floats"):
        with a_result_or_a_clear_error():
            assert np.isfinite(getattr(Par([f"par={tmp_path / 'p'}"]), kind)("d1") or 0).all()


def test_an_item_in_single_quotes_keeps_its_commas():
    assert Par(["a=one, 'two, three',,it's"]).strings("a") == ["one", "two, three", "", "it's"]
