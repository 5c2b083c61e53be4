"""The steps of a survey on a cluster: from files and pipes, with and without a shared disk."""

import os
import subprocess
import time

import numpy as np
import pytest

import shearsplit as ss
from landsurvey import synthetic as land
from sectorsurvey import synthetic
from shearsplit.formats.rsffiles import samplefile
from shell import MARK, Forking, Shell

pytestmark = pytest.mark.slow
BASES = "tbase=base1.txt,base2.txt"
# Smaller blocks make a survey one that is read in pieces, as a real one is.
IN_PIECES = "import shearsplit.streaming.survey as s; s.BLOCK = s._LARGEST_WHOLE = 1 << 16"
STEPS = {
    "statics": ("line", "python statics.py rmo=n table=out.csv"),
    "orient": ("line", "python orient.py fold=12 table=out.csv"),
    "headings": ("line", "python orient.py mode=headings table=out.csv"),
    "pool": ("stacks", f"sfshpool {BASES}"),
    "zone": ("stacks", f"sfshzone {BASES} pool=3"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    sh = Forking(tmp_path_factory.mktemp("cluster"), "builtin")
    synthetic.write(synthetic.survey((6, 5)), sh.folder)
    sh("sfshpack sectors=sectors.csv north=y > stacks.rsf")
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(land.STATIONS, "ss", (8, 24))
        made = land.survey("ss")
    ends = {"s": made.source, "g": made.receiver}
    positions = {f"{k}{xy}": v for k, z in ends.items() for xy, v in (("x", z.real), ("y", z.imag))}
    ss.write_segy(sh.folder / "line.sgy", made.gather, positions)
    sh(f"sfshpack file=line.sgy inline=line | sfshnmo velocity={land.VS} stretch=0.5 > line.rsf")
    for name in ("statics", "orient"):
        sh.text(f"{name}.py", f"{IN_PIECES}; from shearsplit.Msh{name} import main; main()")
    for name in ("line", "stacks"):
        header, samples = ((sh.folder / f"{name}.{end}").read_bytes() for end in ("rsf", "rsf@"))
        (sh.folder / f"{name}.pipe").write_bytes(header + b"\tin=stdin\n" + MARK + samples)
    return sh


def outputs(sh, command):
    """The samples, and the table if there is one."""
    (table := sh.folder / "out.csv").write_text("")
    result = sh.attempt(f"{command} > out.rsf")
    assert result.returncode == 0, result.stderr
    return sh.read("out.rsf").tobytes(), table.read_text()


def samples_read(cluster, sees_files=True):
    """How many the workers have read since the last call. They may lose sight of the files."""

    def count():
        file = samplefile.SampleFile
        read, stamp_of = vars(samplefile).setdefault("plain", (file.read, samplefile.stamp_of))
        before, samplefile.runs = vars(samplefile).get("runs", []), []
        file.read = lambda self, runs: samplefile.runs.extend(runs) or read(self, runs)
        samplefile.stamp_of = stamp_of if sees_files else lambda path: None
        return sum(size for _, size in before)

    return sum(cluster.run(count).values())


@pytest.mark.parametrize("step", STEPS)
def test_a_file_a_pipe_and_workers_without_the_disk_give_one_result(folder, cluster, step):
    data, command = STEPS[step]
    expected = outputs(folder, f"< {data}.rsf {command}")
    command += f" scheduler={cluster.scheduler.address}"
    samples_read(cluster)
    assert outputs(folder, f"< {data}.rsf {command}") == expected
    assert samples_read(cluster) >= folder.read(f"{data}.rsf").size
    assert outputs(folder, f"cat {data}.pipe | {command}") == expected
    assert samples_read(cluster, sees_files=False) == 0
    assert outputs(folder, f"< {data}.rsf {command}") == expected
    assert samples_read(cluster) == 0


@pytest.mark.parametrize("backend", ["builtin", pytest.param("m8r", marks=pytest.mark.madagascar)])
def test_workers_read_any_format_and_name_bad_samples(tmp_path, cluster, backend):
    sh = (Forking if backend == "builtin" else Shell)(tmp_path, backend)
    data = np.random.default_rng(0).integers(-99, 99, (50, 2, 64))
    sh.write("packed.rsf", data)
    (tmp_path / "short.bin").write_bytes(data.astype(">i2").tobytes())
    sh.text("short.rsf", "n1=64 d1=0.002 n2=2 n3=50 data_format=xdr_short esize=2 in=short.bin\n")
    command = f"sfshfilter fhi=60 scheduler={cluster.scheduler.address}"
    expected = outputs(sh, "< packed.rsf sfshfilter fhi=60")
    samples_read(cluster)
    for name in ("packed", "short"):
        assert outputs(sh, f"< {name}.rsf {command}") == expected
        assert samples_read(cluster) == data.size
    sh.write("bad.rsf", np.where(data == 0, np.nan, data))
    assert "not finite" in sh.fails(f"< bad.rsf {command} > out.rsf")
    assert "ends before" in sh.fails(f"truncate -s -8 packed.rsf; < packed.rsf {command} > out.rsf")


def test_a_large_function_is_sent_once(folder, cluster):
    folder.text(
        "sums.py",
        f"""import numpy as np
from shearsplit.parallel import ordered_map
from shearsplit.streaming.cluster import workers
from shearsplit.workflows.conversion.gatherfile import python_session

values = np.arange(1_000_000)
with python_session():
    pool = workers(None, "{cluster.scheduler.address}")
    print(*ordered_map(lambda k: values[k], range(300), pool))
""",
    )
    prefixes = cluster.cluster.scheduler.task_prefixes
    before = prefixes["bytes"].state_counts["memory"] if "bytes" in prefixes else 0
    assert folder("python sums.py").split() == [str(k) for k in range(300)]
    assert prefixes["bytes"].state_counts["memory"] == before + 1


def test_the_sector_flow_survives_the_loss_of_a_worker(folder, cluster):
    command = (
        "scons -Q sectors=../sectors.csv tbase=../base1.txt,../base2.txt north=y Tab/layers.csv"
    )
    folder("sfshbook experiment=survey/sectors dir=here && cp -r here there")
    assert folder.attempt(f"cd here && {command}").returncode == 0
    pids, address = cluster.run(os.getpid), cluster.scheduler.address
    words = [*command.split(), f"scheduler={address}"]
    with subprocess.Popen(words, cwd=folder.folder / "there", env=folder.env) as flow:
        while not (busy := [worker for worker, tasks in cluster.processing().items() if tasks]):
            assert flow.poll() is None
            time.sleep(0.01)
        os.kill(pids[busy[0]], 9)
        assert flow.wait(300) == 0
    here, there = (folder.folder / name / "Tab/layers.csv" for name in ("here", "there"))
    assert there.read_text() == here.read_text()
    assert "sfsh" not in folder(f"cd there && {command} scheduler=tcp://127.0.0.1:1")
