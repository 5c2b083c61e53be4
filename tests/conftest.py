import os
import sys
from contextlib import ExitStack

import hypothesis
import pytest

from shell import ROOT, Forking, InProcess, Shell, fork_server

hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None
)
# For a long search: ./run test tests/formats/test_parsers.py --hypothesis-profile=long
hypothesis.settings.register_profile("long", deadline=None, max_examples=20_000, database=None)
hypothesis.settings.load_profile("seeded")


def pytest_sessionstart(session):
    if hasattr(session.config, "workerinput"):
        return
    # matplotlib lists the fonts once, and says so on standard error if that is slow.
    Shell(ROOT, "").attempt("python -c 'import matplotlib.font_manager'")
    if sys.platform == "linux" and not session.config.option.collectonly:
        running = ExitStack()
        running.enter_context(fork_server())
        session.config.add_cleanup(running.close)


def pytest_collection_modifyitems(items):
    """Files with slow tests go first, so that no core is left alone with one at the end."""
    slow = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: (item.path not in slow, item.path.parent.name != "book"))


def pytest_runtest_setup(item):
    if item.get_closest_marker("madagascar") and "RSFROOT" not in os.environ:
        pytest.skip("RSFROOT is not set")


@pytest.fixture(scope="session")
def reference():
    """The folder of reference data that lies beside the checkout."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data are not beside the checkout")
    return folder


@pytest.fixture(params=["builtin", pytest.param("m8r", marks=pytest.mark.madagascar)])
def sh(request, tmp_path):
    return (Forking if request.param == "builtin" else Shell)(tmp_path, request.param)


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """A shell that runs the mains in this process, since a new one is slow to start."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [])
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setenv("SHEARSPLIT_RSF", "builtin")
    monkeypatch.setenv("DATAPATH", "./")
    return InProcess(tmp_path, capfd)


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as running,
        distributed.Client(running) as client,
    ):
        yield client
