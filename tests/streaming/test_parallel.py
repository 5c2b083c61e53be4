"""Any number of threads, a cluster, and Madagascar's own ways all give one output."""

import contextlib
import multiprocessing
import os
import pty
import signal
import subprocess
import sys
import threading
import time
from functools import partial

import numpy as np
import pytest

from landsurvey import VP, VS, synthetic
from shearsplit import InputError, write_segy
from shearsplit.parallel import ordered_map
from shell import Forking, Shell
from synthetics import TIMES, converted, reflection

EARTH = "h,vp,vs,rho,gamma,strike\n300,3000,1500,2100,0.03,25\n,4000,2200,2300\n"
ROUNDING = 1e-6  # a split file has other blocks, whose sums are rounded otherwise
HEAVY = [
    "sfshmodel model=earth.csv nt=300 nh=5 freq=15",
    "< ps.rsf sfshinterp patch=4 niter=8",
    "< ss.rsf sfsplitmeas tmin=0.2 tmax=0.4",
    "< ss.rsf sflayerstrip tmin=0.2 tmax=0.4 offset=offsets.rsf",
    "cat ss.rsf | sflayerstrip tmin=0.2 tmax=0.4 per=all",
]
LIGHT = [
    f"< ss.rsf {command}"
    for command in (
        "sfalford per=trace",
        "sfasym",
        "sfshnmo model=earth.csv offset=offsets.rsf",
        "sfshsplit fast=9 delay=0.003",
    )
]


def write_inputs(sh):
    random = np.random.default_rng(0)
    sh.text("earth.csv", EARTH)
    sh.write("offsets.rsf", 5 * np.arange(30))
    sh.write("ss.rsf", reflection([(30, 0.011)], 0.3) + random.normal(0, 0.02, (50, 30, 4, 400)))
    gather = converted([(30, 0.003)], 0.1, np.arange(0, 360, 60.0), TIMES[:100])
    sh.write("ps.rsf", gather * (random.random((8, 8, 6, 1, 1)) < 0.5))


def samples(sh, command):
    sh(f"{command} > out.rsf")
    return sh.read("out.rsf").tobytes()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    sh = Forking(tmp_path_factory.mktemp("parallel"), "builtin")
    write_inputs(sh)
    return sh


@pytest.mark.parametrize("command", LIGHT)
def test_any_number_of_threads(folder, command):
    assert samples(folder, f"{command} jobs=1") == samples(folder, f"{command} jobs=5")


@pytest.mark.parametrize("command", HEAVY)
@pytest.mark.slow
def test_a_cluster_gives_what_threads_give(folder, cluster, command):
    remote = samples(folder, f"{command} scheduler={cluster.scheduler.address}")
    assert remote == samples(folder, f"{command} jobs=1") == samples(folder, f"{command} jobs=3")


@pytest.mark.slow
def test_the_steps_of_a_survey_run_on_a_cluster(folder, cluster):
    """Smaller blocks make this survey one that is read in pieces, as a real one is."""
    made = synthetic.survey("ss")
    ends = {"s": made.source, "g": made.receiver}
    positions = {f"{k}{xy}": v for k, z in ends.items() for xy, v in (("x", z.real), ("y", z.imag))}
    write_segy(folder.folder / "line.sgy", made.gather, positions)
    folder.text("m.csv", f"h,vp,vs,rho\n1000,{VP},{VS},2200\n")
    folder("sfshpack file=line.sgy inline=line > step0.rsf")
    small = "import shearsplit.streaming.survey as s; s.BLOCK = s._LARGEST_WHOLE = 1 << 19"
    steps = (
        "edit",
        "filter flo=8 vmax=400",
        "nmo model=m.csv stretch=0.5",
        "statics rmo=n",
        "orient",
    )
    for k, step in enumerate(steps):
        name, _, words = step.partition(" ")
        folder.text("step.py", f"{small}; from shearsplit.Msh{name} import main; main()")
        command = f"< step{k}.rsf python step.py"
        folder(f"{command} {words} > step{k + 1}.rsf")
        remote = samples(folder, f"{command} {words} scheduler={cluster.scheduler.address}")
        assert remote == folder.read(f"step{k + 1}.rsf").tobytes(), step


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its workers")
def test_forked_workers_give_one_output_and_die_with_their_program(folder):
    command = "< few.rsf sflayerstrip"
    folder.write("few.rsf", folder.read("ss.rsf")[:6])
    assert samples(folder, f"{command} jobs=1") == samples(folder, f"{command} jobs=2")
    line = ["bash", "-c", "exec sflayerstrip jobs=2 < ss.rsf"]
    env = Shell(folder.folder, "builtin").env  # so that the program itself is killed
    with subprocess.Popen(line, cwd=folder.folder, env=env, stdout=subprocess.PIPE) as program:
        assert program.stdout.read(1)
        program.kill()
        program.communicate(timeout=60)  # the pipe ends only when every worker has gone


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its workers")
@pytest.mark.parametrize("samples", [3, 100_000, 4_000_000], ids=["small", "shared", "too large"])
def test_arrays_come_back_whole_from_forked_workers(samples):
    tasks = [np.arange(samples) + k for k in range(7)]
    results = list(ordered_map(lambda v: (os.getpid(), v, v[::-2]), tasks, 2, forked=True))
    for task, (pid, same, strided) in zip(tasks, results, strict=True):
        assert pid != os.getpid()
        assert np.array_equal(same, task)
        assert np.array_equal(strided, task[::-2])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its workers")
def test_a_failure_does_not_wait_for_the_other_workers():
    def work(task):
        if task == "fail":
            raise InputError("it is wrong; mend it")
        if task == "die":
            os.kill(os.getpid(), 9)
        signal.pause()

    others = set(multiprocessing.active_children())
    for task, message in ("fail", "mend it"), ("die", "a worker was killed"):
        with pytest.raises(InputError, match=message):
            list(ordered_map(work, [task, "wait"], 2, forked=True))
    assert set(multiprocessing.active_children()) == others


def test_forked_workers_read_their_own_parts_of_a_large_file(folder):
    weights = np.random.default_rng(1).random((100, 30, 400)) ** 8
    folder.write("weights.rsf", weights)
    folder.write("more.rsf", np.tile(folder.read("ss.rsf"), (2, 1, 1, 1)))
    command = "< more.rsf sfalford weight=weights.rsf"
    assert samples(folder, f"{command} jobs=1") == samples(folder, f"{command} jobs=3")


@pytest.mark.slow
def test_a_worker_may_be_killed_midway(folder, cluster):
    command = "< ps.rsf sfshinterp patch=3 niter=60"
    pids = cluster.run(os.getpid)
    line = f"{command} scheduler={cluster.scheduler.address} > killed.rsf"
    with subprocess.Popen(["bash", "-c", line], cwd=folder.folder, env=folder.env) as program:
        while not (busy := [worker for worker, tasks in cluster.processing().items() if tasks]):
            assert program.poll() is None
            time.sleep(0.01)
        os.kill(pids[busy[0]], 9)
        assert program.wait(120) == 0
    assert folder.read("killed.rsf").tobytes() == samples(folder, command)


@pytest.mark.slow
def test_bad_input_on_a_worker_and_a_scheduler_that_is_gone(folder, cluster):
    distributed, command = (
        pytest.importorskip("distributed"),
        "< ss.rsf sfsplitmeas tmin=5 tmax=6 scheduler={} > out.rsf",
    )
    assert "check tmin=" in folder.fails(command.format(cluster.scheduler.address))
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as other:
        address = other.scheduler_address
    assert f"no Dask scheduler answers at {address}" in folder.fails(command.format(address))


@pytest.mark.slow
def test_a_run_needs_a_first_worker_and_waits_for_a_lost_one(folder):
    distributed, words = pytest.importorskip("distributed"), "model=earth.csv nt=99"
    folder.text(
        "impatient.py",
        "import shearsplit.streaming.cluster as c; c._QUIET_WAIT = c._WATCH_INTERVAL = 0.01\n"
        "from shearsplit.Mshmodel import main; main()",
    )
    folder.text(
        "stuck.py",
        "import signal, threadpoolctl; threadpoolctl.threadpool_limits = lambda _: signal.pause()\n"
        "from distributed.cli.dask_worker import main; main()",
    )
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=0, **options) as empty:
        address, is_seen = empty.scheduler_address, threading.Event()

        def count_threads(workers=None):
            if threads := empty.scheduler.get_ncores(workers):
                is_seen.set()
            return threads

        empty.scheduler.handlers["ncores"] = count_threads
        line = f"timeout 120 python -W always::UserWarning impatient.py {words} scheduler={address}"
        start = partial(
            subprocess.Popen, cwd=folder.folder, env=Shell(folder.folder, "builtin").env
        )
        assert "has no workers" in folder.attempt(f"{line} > late.rsf").stderr
        stuck = f"python stuck.py {address} --host=127.0.0.1 --no-nanny --no-dashboard"
        worker = start(stuck.split(), stderr=subprocess.DEVNULL)
        empty.wait_for_workers(1, 120)
        with start(f"{line} > late.rsf", shell=True, stderr=subprocess.PIPE, text=True) as program:
            with worker:
                is_seen.wait(120)
                worker.kill()
            assert "has no worker" in program.stderr.readline()
            empty.scale(1)
            assert program.wait() == 0
    assert folder.read("late.rsf").tobytes() == samples(folder, f"sfshmodel {words}")


def test_long_work_shows_progress_on_a_terminal(folder):
    """The input is held back, so that the work is long on any machine."""
    screen, terminal = pty.openpty()
    slowly = "(head -c 99999 ss.rsf; sleep 4; tail -c +100000 ss.rsf)"
    line = f"stty cols 80 rows 24 <&2; {slowly} | sfalford > out.rsf"
    with subprocess.Popen(["bash", "-c", line], cwd=folder.folder, env=folder.env, stderr=terminal):
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):
            while more := os.read(screen, 1000):
                shown += more
    assert b"sfalford: 100% |" in shown


@pytest.mark.parametrize(
    ("build", "threads"),
    [("scons", "1"), pytest.param("pscons", "2", marks=pytest.mark.madagascar)],
)
def test_a_flow_may_be_split(sh, build, threads):
    write_inputs(sh)
    sh.env |= {"RSF_THREADS": "2", "OMP_NUM_THREADS": threads, "DATAPATH": "./"}
    sh.text(
        "SConstruct",
        """from shearsplit.proj import End, Flow
Flow("whole", "ss", "sfalford")
Flow("parts", "ss", "sfalford", split=[4, 50])
Flow("omp", "ss", "sfalford", split=[4, "omp"])
End()
""",
    )
    result = sh.attempt(f"{build} -Q")
    assert result.returncode == 0, result.stderr
    assert "sfalford:" not in result.stderr
    for name in ("parts", "omp"):
        assert np.abs(sh.read(f"{name}.rsf") - sh.read("whole.rsf")).max() < ROUNDING


@pytest.mark.madagascar
def test_sfomp(sh):
    write_inputs(sh)
    sh.env |= {"OMP_NUM_THREADS": "2", "OMP_DYNAMIC": "false"}
    assert sh.attempt("< ss.rsf sfomp sfalford per=trace split=4 > omp.rsf").returncode == 0
    sh("< ss.rsf sfalford per=trace > whole.rsf")
    assert np.abs(sh.read("omp.rsf") - sh.read("whole.rsf")).max() < ROUNDING
