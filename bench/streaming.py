"""The streaming programs, beside moving the data, and beside Madagascar and Seismic Unix."""

import os
import shutil

from timing import megabytes, report, run, seconds, write_survey

ALFORD = "sfalford per=trace table=out.csv"
OTHERS = (
    "sfasym",
    "sflayerstrip tmin=0.9,1.9 tmax=1.1,2.1",
    "sfshpolcorr model=earth.csv",
    "sfshsplit fast=30 delay=0.011 tmin=0.5",
    "sfshrotate frame=rt",
    "sfshnmo model=earth.csv",
)


def measure():
    write_survey("big", 20_000)
    write_survey("small", 2_000)
    ours = seconds(f"{ALFORD} < big.rsf > out.rsf")
    report("sfalford per=trace on 640 MB (s)", ours)
    report("  over cat | cat", ours / seconds("cat big.bin | cat > out.bin"), "at most 3")
    if "RSFROOT" in os.environ:
        scale = seconds("$RSFROOT/bin/sfscale dscale=2 < big.rsf > out.rsf")
        report("  over sfscale", ours / scale, "or at most 1.5")
    beside_seismic_unix(ours)
    report("  with jobs=1, over that", seconds(f"{ALFORD} jobs=1 < big.rsf > out.rsf") / ours)

    for command in (ALFORD, *OTHERS):
        name = command.split()[0]
        big, small = (f"{command} < {size}.rsf > out.rsf" for size in ("big", "small"))
        time = ours if command == ALFORD else seconds(big, 2)
        if command != ALFORD:
            report(f"{name} over sfalford", time / ours, "at most 3")
        peak = megabytes(big)
        report(f"  {name}: peak memory (MB)", peak, "under 300")
        report("  memory, over that at a tenth of the data", peak / megabytes(small), "about 1")
        report("  time, over that at a tenth of the data", time / seconds(small))

    run("sfshmodel model=earth.csv nt=100 normal=y > tiny.rsf")
    start = seconds("sfalford < tiny.rsf > out.rsf", 15)
    report(
        "Start-up of sfalford over importing numpy",
        start / seconds("python -c 'import numpy'", 15),
        "at most 2",
    )


def beside_seismic_unix(ours):
    """sualford is too slow for the whole file, so its time on a tenth counts ten times."""
    pairs = {"xx": 11, "xy": 12, "yx": 21, "yy": 22}
    files = " ".join(f"inS{n}={name}.su outS{n}=out{n}.su" for name, n in pairs.items())
    if not shutil.which("sualford"):
        print("  sualford is not installed")
        return
    run(f"sfshunpack {' '.join(f'{name}={name}.su' for name in pairs)} < small.rsf")
    time = 10 * seconds(f"sualford {files} angle_inc=1 ntraces=1 2> /dev/null", 1)
    report("  times faster than sualford", time / ours, "at least 100")
