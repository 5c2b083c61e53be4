"""Field files: traces are matched into stations by their headers, and return to their places."""

import struct

import numpy as np
import pytest

import fieldfiles as field
import foreign
import shearsplit as ss
from fieldfiles import EAST, NORTH, NT, changed, expected, survey, trace, write
from shell import Shell

FOLDS, FOUR = [3, 5, 4], ["xx", "xy", "yx", "yy"]
SIX, NINE = [s + r for s in "xy" for r in "zxy"], [s + r for s in "xyz" for r in "xyz"]
BLANK = dict.fromkeys(("sx", "sy", "gx", "gy", "offset"), 0)


def packed(run, options="", warning=None):
    command = f"sfshpack {options if '=a.' in options else f'file=a.sgy {options}'} > a.rsf"
    if warning:
        done = run.attempt(command)
        assert (done.returncode, warning in done.stderr) == (0, True), done.stderr
    else:
        run(command)
    return run.read("a.rsf")


def returns_whole(run, name="a.sgy", options=""):
    run(f"< a.rsf sfshunpack file=b.{name} {options}")
    return (run.folder / f"b.{name}").read_bytes() == (run.folder / name).read_bytes()


def with_auxiliary(traces):
    """A sweep and a time break before each record. They have a delay and a step of their own."""
    result = []
    for data, header in traces:
        if not result or result[-1][1]["fldr"] != header["fldr"]:
            extra = {"fldr": header["fldr"], "delrt": 0}
            result += [(np.arange(NT) + code, extra | {"trid": code}) for code in (21, 4)]
        result.append((data, header))
    return result


@pytest.mark.parametrize("options", ["", "components=z,x,y"])
@pytest.mark.parametrize("runs", [False, True])
def test_spreads_that_change_in_length_with_auxiliary_traces(run, runs, options):
    write(run, "a.sgy", with_auxiliary(survey(FOLDS, "zxy", runs)))
    assert np.array_equal(packed(run, f"table=t.csv {options}"), expected(FOLDS, "zxy"))
    table = run.table("t.csv")
    assert table["shot"].tolist() == np.repeat([101, 102, 103], FOLDS).tolist()
    assert table["receiver"].tolist() == [1, 2, 3, 3, 4, 5, 6, 7, 5, 6, 7, 8]
    assert returns_whole(run)


def test_a_list_passes_over_auxiliary_traces_where_no_code_names_a_component(run):
    write(run, "a.sgy", with_auxiliary(changed(survey(FOLDS, "zxy"), trid=1)))
    assert np.array_equal(packed(run, "components=z,x,y"), expected(FOLDS, "zxy"))
    assert returns_whole(run)


@pytest.mark.parametrize("first", [1, 4])
def test_components_that_a_crew_numbered_are_neither_dead_nor_auxiliary(run, first):
    numbers = {12: first, 14: first + 1, 13: first + 2}
    write(run, "a.sgy", changed(survey(FOLDS, "zxy"), trid=lambda h: numbers[h["trid"]]))
    run.attempt("sfshpack file=a.sgy components=z,x,y > a.rsf")
    assert np.array_equal(run.read("a.rsf"), expected(FOLDS, "zxy"))


@pytest.mark.parametrize("jitter", [0, 0.4])
def test_traces_in_any_order(run, jitter):
    random = np.random.default_rng(0)
    traces = changed(survey(FOLDS, FOUR), gx=lambda h: 10 * (h["gx"] + random.uniform(0, jitter)))
    traces = changed(
        traces, scalco=-10, **{n: lambda h, n=n: 10 * h[n] for n in ("sx", "sy", "gy")}
    )
    write(run, "a.sgy", [traces[k] for k in random.permutation(len(traces))])
    data = packed(run, warning="sorted into gathers")
    in_order = [sorted(gather.tolist(), key=lambda s: s[0][0] or np.inf) for gather in data]
    assert np.array_equal(in_order, expected(FOLDS, FOUR))
    assert returns_whole(run)


@pytest.mark.parametrize("placed", [True, False])
@pytest.mark.parametrize("runs", [False, True])
def test_dead_traces_keep_their_places(run, runs, placed):
    traces, wanted = survey(FOLDS, "zxy", runs), expected(FOLDS, "zxy")
    traces = traces if placed else changed(traces, **BLANK)
    for shot, k, name in [(0, 0, "x"), (1, 2, "z"), (2, 3, "x"), (2, 3, "y"), (2, 3, "z")]:
        at = [np.array_equal(data, field.samples(shot, k, name)) for data, _ in traces].index(True)
        traces[at] = 99 + traces[at][0], traces[at][1] | {"trid": 2} | BLANK
        wanted[shot, k, "xyz".index(name)] = 0
    write(run, "a.sgy", traces)
    assert np.array_equal(packed(run, warning="1 of 12 stations have a horizontal"), wanted)
    wanted[0, 0] = 0  # its y alone would pass for a wave polarized along y
    assert np.array_equal(ss.read_gather("a.rsf").data, wanted)
    with pytest.warns(UserWarning, match="dead"):
        assert np.array_equal(ss.read_segy("a.sgy")[0].data, wanted)


@pytest.mark.parametrize("lost", [0, 4, 13, 23])
def test_a_missing_trace_shifts_no_other(run, lost):
    traces, wanted = survey(FOLDS, "xy", runs=True), expected(FOLDS, "xy")
    gone, _ = traces.pop(lost)
    wanted[(wanted == gone).all(axis=-1)] = 0
    write(run, "a.sgy", traces)
    assert np.array_equal(packed(run, warning="missing"), wanted)
    assert returns_whole(run)


def test_missing_traces_that_no_header_places_are_never_paired_by_chance(run):
    traces = changed(survey([4] * 5, "xy", runs=True), **BLANK)
    write(run, "a.sgy", traces[1:15] + traces[16:])  # an x of one shot, and a y of the next
    data = packed(run, warning="missing").reshape(-1, 2, NT)
    whole = data[data.any(axis=-1).all(axis=-1)]
    assert (len(whole), set((whole[:, 1] - whole[:, 0]).ravel())) == (12, {1})


@pytest.mark.parametrize("names", [FOUR, SIX, NINE])
@pytest.mark.parametrize("words", [{}, {"ep": 0}, BLANK])
def test_a_record_for_each_source(run, names, words):
    traces = sorted(survey(FOLDS, names), key=lambda own: (own[1]["ep"], own[1]["stype"]))
    write(run, "a.sgy", changed(traces, fldr=lambda h: 3 * h["fldr"] + h["stype"], **words))
    assert np.array_equal(packed(run), expected(FOLDS, names, NINE * (names == SIX)))
    assert returns_whole(run)
    assert np.array_equal(packed(run, "sources=y")[..., :2, :], expected(FOLDS, ["yx", "yy"]))


def test_sources_whose_records_have_different_spreads(run):
    traces = changed(survey(FOLDS, FOUR), fldr=lambda h: 3 * h["fldr"] + h["stype"])
    wanted = expected(FOLDS, FOUR)
    wanted[1, 0, :2] = 0
    write(run, "a.sgy", sorted(traces[:12] + traces[14:], key=lambda own: own[1]["fldr"]))
    assert np.array_equal(packed(run, warning="1 of 12"), wanted)


@pytest.mark.parametrize(("suffix", "options"), [("sgy", ""), ("su", "sources=x,y")])
def test_a_file_for_each_source(run, suffix, options):
    write(run, f"a.{suffix}", survey(FOLDS, SIX[:3]))
    write(run, f"c.{suffix}", survey(FOLDS, SIX[3:])[::-1])
    data = packed(run, f"file=a.{suffix},c.{suffix} {options}")
    assert np.array_equal(data, expected(FOLDS, SIX, NINE))
    run(f"< a.rsf sfshunpack file=d.{suffix},e.{suffix}")
    for old, new in ("ad", "ce"):
        assert (run.folder / f"{old}.{suffix}").read_bytes() == (
            run.folder / f"{new}.{suffix}"
        ).read_bytes()


def test_records_take_turns_where_no_code_names_their_sources(run):
    traces = sorted(survey(FOLDS, FOUR), key=lambda own: (own[1]["ep"], -own[1]["stype"]))
    write(run, "a.su", changed(traces, fldr=lambda h: 3 * h["fldr"] - h["stype"], trid=1))
    data = packed(run, "file=a.su components=x,y sources=x,y")
    assert np.array_equal(data, expected(FOLDS, FOUR))


def test_a_wrong_list_is_never_mended_by_the_positions(run):
    write(run, "a.sgy", changed(survey([5], "xy", runs=True), trid=1))
    assert "differ by" in run.fails("sfshpack file=a.sgy components=x,y > a.rsf")


@pytest.mark.parametrize("options", ["file=a.sgy components=x,y,z", "x=y.sgy y=x.sgy"])
def test_names_that_contradict_the_codes_are_refused(run, options):
    for name, components in {"a": "zxy", "x": "x", "y": "y"}.items():
        write(run, f"{name}.sgy", survey(FOLDS, components))
    assert "its code (trid) says" in run.fails(f"sfshpack {options} > a.rsf")
    run(f"sfshpack {options} codes=n > a.rsf")


def test_cmp_gathers_from_shot_records_are_mapped(run):
    middle = lambda h: (h["sx"] + h["gx"]) // 2 // 50  # noqa: E731
    traces = changed(survey(FOLDS, FOUR), cdp=middle, cdpx=lambda h: 50 * middle(h), cdpy=NORTH)
    write(run, "a.sgy", traces)
    assert packed(run, "key=cdp").shape == (3, 5, 4, NT)
    run("< a.rsf sfalford table=t.csv > /dev/null")
    table = run.table("t.csv")
    assert list(table)[-7:] == ["x", "y", "cdp", "fault", "tstar", "tstar_err", "from_north"]
    assert (table["x"].tolist(), set(table["y"])) == ([EAST + 50, EAST + 100, EAST + 150], {NORTH})
    assert returns_whole(run)
    gather, _ = ss.read_segy("a.sgy", key="cdp")
    ss.write_segy("c.sgy", gather, template="a.sgy", key="cdp")
    assert (run.folder / "c.sgy").read_bytes() == (run.folder / "a.sgy").read_bytes()
    with pytest.warns(UserWarning, match="other traces"):
        ss.write_segy("c.sgy", gather, template="a.sgy")


def around(codes, turn):
    """Six azimuths, with the motion (1, 2) on the map in axes that `turn` gives."""
    traces = []
    for azimuth in np.radians(np.arange(10, 360, 60)):
        span = (1000 * np.exp(1j * azimuth)).round()
        motion = (1 + 2j) * np.exp(-1j * turn(np.angle(span)))
        header = {"sx": EAST - span.real, "sy": NORTH - span.imag, "gx": EAST, "gy": NORTH}
        for value, code in zip((motion.real, motion.imag), codes, strict=True):
            traces.append((np.full(NT, value), header | {"trid": code, "offset": 1000}))
    return traces


def test_radial_and_transverse_become_x_and_y_and_return(run):
    write(run, "a.sgy", old := around((17, 16), lambda azimuth: azimuth))
    assert np.allclose(packed(run)[..., 0], [1, 2], atol=1e-5)
    assert "already" in run.attempt("< a.rsf sfshrotate frame=rt inv=y > b.rsf").stderr
    run("< a.rsf sfshrotate frame=rt > c.rsf")
    for name in "abc":
        run(f"< {name}.rsf sfshunpack file=b.sgy")
        words, samples = foreign.parsed((run.folder / "b.sgy").read_bytes())
        assert np.allclose(samples, [data for data, _ in old], atol=2e-3)
        assert words["trid"][:2].tolist() == [17, 16]


@pytest.mark.parametrize("options", ["", "template=none"])
def test_rotated_data_are_written_with_the_codes_of_what_they_are(run, options):
    write(run, "a.sgy", around((14, 13), lambda azimuth: 0))
    packed(run)
    run("< a.rsf sfshrotate frame=rt > b.rsf")
    run(f"< b.rsf sfshunpack file=a.rt.sgy {options}")
    words, _ = foreign.parsed((run.folder / "a.rt.sgy").read_bytes())
    assert words["trid"].tolist() == [17, 16] * 6
    assert np.allclose(packed(run, "file=a.rt.sgy")[..., 0], [1, 2], atol=2e-3)


@pytest.mark.parametrize("inline", ["line", "auto", "30", "60 north=y"])
def test_components_along_a_line_are_turned_to_the_map(run, inline):
    def along(name):
        part = np.real if name[1] == "x" else np.imag
        start = EAST + 1j * NORTH
        return lambda h: 100 * part(start + (h[f"{name[0]}x"] - EAST) * np.exp(1j * np.pi / 6))

    traces = [(np.full(NT, h["trid"] - 13.0), h) for _, h in survey(FOLDS, "xy")]
    words = {name: along(name) for name in ("sx", "sy", "gx", "gy")}
    write(run, "a.sgy", changed(traces, scalco=-100, offset=0, **words))
    packed(run, warning="the line runs 30.0°")
    assert np.allclose(packed(run, f"inline={inline}")[0, 0, :, 0], [0.75**0.5, 0.5], atol=1e-4)
    run("< a.rsf sfshunpack file=b.sgy")
    assert np.allclose(
        foreign.parsed((run.folder / "b.sgy").read_bytes())[1][:2, 0], [1, 0], atol=1e-6
    )


def test_weighting_factors_are_applied_once(run):
    traces = changed(survey(FOLDS, "xy"), trwf=lambda h: h["trid"] - 11)
    write(run, "a.sgy", [(data * 2 ** h["trwf"], h) for data, h in traces], code=3)
    assert np.array_equal(packed(run), expected(FOLDS, "xy"))
    assert returns_whole(run, options="samples=int16")
    run("< a.rsf sfshunpack file=b.sgy")
    words, samples = foreign.parsed((run.folder / "b.sgy").read_bytes())
    assert (set(words["trwf"]), samples[0, 0]) == ({0}, expected(FOLDS, "xy")[0, 0, 0, 0])


@pytest.mark.parametrize(
    ("order", "revision", "more"), [(">", b"\2\0", "i"), (">", b"\2\1", "hh"), ("<", b"\1\2", "hh")]
)
@pytest.mark.parametrize("extra", [0, 1])
def test_revision_2_with_all_that_it_may_add(run, order, revision, more, extra):
    plain, size = field.content(survey(FOLDS, "xy"), order=order), 240 + 4 * NT
    start = bytearray(plain[:3600])
    start[3500:3502] = revision
    struct.pack_into(order + "h" + more, start, 3504, -1, *[extra, 1][: len(more)])
    struct.pack_into(order + "i", start, 3528, extra)
    texts = b"notes".ljust(3200) + b"((SEG: EndText))".ljust(3200)
    traces = [plain[at : at + size] for at in range(3600, len(plain), size)]
    body = b"".join(own[:240] + b"\7" * 240 * extra + own[240:] for own in traces)
    (run.folder / "a.sgy").write_bytes(start + texts + body + b" " * 3200 * extra)
    assert np.array_equal(packed(run), expected(FOLDS, "xy"))
    run.attempt("< a.rsf sfshunpack file=a.back.sgy")
    assert np.array_equal(packed(run, "file=a.back.sgy"), expected(FOLDS, "xy"))


@pytest.mark.parametrize("scale", [1, 1e-15, 1 / 3])
@pytest.mark.parametrize("orders", ["><", "<<", ">>"])
def test_su_whose_samples_may_differ_from_its_headers_in_byte_order(run, orders, scale):
    traces, size = [(scale * data, h) for data, h in survey(FOLDS, "xy")], 240 + 4 * NT
    heads, bodies = (field.content(traces, foreign.su, order=order) for order in orders)
    parts = (
        heads[at : at + 240] + bodies[at + 240 : at + size] for at in range(0, len(heads), size)
    )
    (run.folder / "a.su").write_bytes(b"".join(parts))
    assert np.array_equal(packed(run, "file=a.su"), np.float32(scale * expected(FOLDS, "xy")))
    assert returns_whole(run, "a.su")


@pytest.mark.parametrize("end", "sg")
def test_positions_left_at_zero_give_no_offset_of_6000_km(run, end):
    traces = changed(survey(FOLDS, "xy"), **{f"{end}x": 0, f"{end}y": 0})
    write(run, "a.sgy", traces)
    packed(run, "table=t.csv", "left at zero")
    table = run.table("t.csv")
    assert table["offset"].tolist() == [round(header["offset"]) for _, header in traces[::2]]
    assert np.isnan([table[f"{end}x"], table["azimuth"]]).all()
    assert "azimuths are unknown" in run.fails("< a.rsf sfshrotate frame=rt > b.rsf")


def test_a_station_without_positions_among_placed_ones_counts_as_dead(run):
    traces, wanted = survey(FOLDS, "xy"), expected(FOLDS, "xy")
    write(run, "a.sgy", changed(traces[:2], **BLANK) + traces[2:])
    assert np.array_equal(packed(run, warning="1 of 12"), wanted)
    wanted[0, 0] = 0
    assert np.array_equal(ss.read_gather("a.rsf").data, wanted)


def test_receivers_in_a_well_are_not_above_the_ground(run):
    depths = [100, 130, 145, 210]
    well = [trace(0, 0, n, fldr=k, gelev=z) for k, z in enumerate(depths) for n in "xy"]
    write(run, "a.sgy", well)
    packed(run, warning="above the ground")
    assert ss.read_gather("a.rsf").depth is None
    packed(run, "words=depth:gelev")
    assert ss.read_gather("a.rsf").depth.ravel().tolist() == depths


@pytest.mark.parametrize("chain", [["su"], ["su", "sgy"], ["rsf", "sgy"], ["sgy template=none"]])
def test_feet_survive_a_format_that_cannot_name_them(run, chain):
    write(run, "a.sgy", survey(FOLDS, "xy"), feet=True)
    packed(run, "table=old.csv")
    for number, form in enumerate(chain):
        files = f"file=a.{number}.{form}" + " tfile=t.rsf" * (form == "rsf")
        run(f"< a.rsf sfshunpack {files}")
        packed(run, f"{files.replace(' template=none', '')} table=new.csv")
    old, new = run.table("old.csv"), run.table("new.csv")
    assert old["sx"][0] == pytest.approx(0.3048 * EAST)
    assert all(np.allclose(old[name], new[name], 0, 0.01) for name in ("sx", "gy", "offset"))


def test_su_in_feet_becomes_segy_in_feet(run):
    write(run, "a.su", survey(FOLDS, "xy"))
    packed(run, "file=a.su unit=ft")
    run("< a.rsf sfshunpack file=a.sgy")
    assert ss.read_segy("a.sgy")[1]["sx"][0, 0] == pytest.approx(0.3048 * EAST)


@pytest.mark.parametrize("unit", ["m/s", "counts"])
def test_the_unit_of_the_amplitudes_is_passed_on(run, unit):
    for name in "xy":
        run.write(f"{name}.rsf", np.ones((3, NT)), f'd1=0.002 unit="{unit}"')
    run("sfshpack x=x.rsf y=y.rsf > a.rsf")
    run("< a.rsf sfshrotate angle=30 > b.rsf")
    run("< b.rsf sfshunpack file=a.sgy")
    trunit = foreign.parsed((run.folder / "a.sgy").read_bytes())[0]["trunit"]
    assert set(trunit) == {6 * (unit == "m/s")}
    packed(run)
    run("< a.rsf sfshunpack x=x.rsf y=y.rsf")
    run("< a.rsf sfshbin sx=0 sy=0 gx=100 gy=0 fold=fold.rsf > bins.rsf")
    assert [run.header(f"{n}.rsf")["unit"] for n in ("x", "bins", "fold")] == [unit, unit, ""]


def test_a_template_that_has_changed_is_not_used_in_silence(run):
    write(run, "a.sgy", survey(FOLDS, "xy"))
    packed(run)
    write(run, "a.sgy", survey(FOLDS[::-1], "xy"))
    assert "have changed" in run.fails("< a.rsf sfshunpack file=b.sgy")


def test_data_packed_by_the_first_release_still_return(run):
    """They have no headers of their own, and took the traces in their order whatever the codes."""
    traces = survey(FOLDS, "zxy")
    write(run, "a.sgy", traces)
    keys = 'template="a.sgy" template_format="segy" template_components="x,y,z" template_run="1"'
    run.write("a.rsf", np.reshape([data for data, _ in traces], (-1, 3, NT)), f"d1=0.002 {keys}")
    assert returns_whole(run)


def test_info_says_what_a_file_holds_and_writes_nothing(sh):
    write(sh, "a.sgy", with_auxiliary(survey(FOLDS, FOUR)[1:]))
    write(sh, "b.sgy", changed(survey(FOLDS, "xy"), trid=1))
    text = " ".join(sh("sfshpack file=a.sgy info=y").split())
    for fact in ("xx,xy,yx,yy", "3 by fldr, of 3 to 5 stations", "3 auxiliary (21)", "3 shots"):
        assert fact in text
    assert "Offsets: 100 to 200 m" in text
    assert "Doubtful: 1 of 12 stations" in text
    assert "24 seismic (1) Cannot pack" in " ".join(sh("sfshpack file=b.sgy info=y").split())
    assert sorted(path.name for path in sh.folder.iterdir()) == ["a.sgy", "b.sgy"]


@pytest.mark.madagascar
@pytest.mark.parametrize("backend", ["builtin", "m8r"])
def test_from_sfsegyread_and_back_by_sfsegywrite(tmp_path, backend):
    sh = Shell(tmp_path, backend)
    write(sh, "a.sgy", with_auxiliary(survey(FOLDS, FOUR)))
    sh("sfsegyread tape=a.sgy tfile=head.rsf hfile=text bfile=binary > data.rsf 2> log")
    assert np.array_equal(packed(sh, "file=a.sgy"), expected(FOLDS, FOUR))
    sh("sfshpack file=data.rsf tfile=head.rsf > b.rsf")
    assert np.array_equal(sh.read("b.rsf"), expected(FOLDS, FOUR))
    for name in "ab":
        sh(f"< {name}.rsf sfshunpack file=d.rsf tfile=h.rsf")
        sh("< d.rsf sfsegywrite tape=b.sgy tfile=h.rsf hfile=text bfile=binary 2> log")
        assert (tmp_path / "b.sgy").read_bytes()[3600:] == (tmp_path / "a.sgy").read_bytes()[3600:]
    sh("< data.rsf sfsuwrite tape=a.su tfile=head.rsf 2> log")
    assert np.array_equal(packed(sh, "file=a.su components=xx,xy,yx,yy"), expected(FOLDS, FOUR))


@pytest.mark.parametrize(("name", "shape"), [("line", (41, 4, 750)), ("patch", (72, 2, 550))])
def test_the_raw_surveys(run, reference, name, shape):
    run.attempt(f"sfshpack file={reference}/surveys/{name}.sgy inline=auto table=t.csv > a.rsf")
    data, table = run.read("a.rsf"), run.table("t.csv")
    assert (data.shape[0], *data.shape[2:]) == shape
    assert np.unique(table["receiver"]).size == {"line": 121, "patch": 175}[name]
