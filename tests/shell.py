"""Run the programs as a user does, and read and write RSF without the package's own code."""

import os
import re
import socket
import subprocess
import sys
import sysconfig
import tempfile
import warnings
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
FORKING = ROOT / "tests/forking"
FONT_CACHE = Path(tempfile.gettempdir(), f"shearsplit-fonts-{os.getuid()}")
MARK = b"\x0c\x0c\x04"


class Shell:
    """A bash in one folder, with one RSF back end."""

    def __init__(self, folder, backend):
        self.folder = folder
        self.env = {k: v for k, v in os.environ.items() if k != "DATAPATH"}
        self.env |= {"SHEARSPLIT_RSF": backend, "HOME": str(folder)}
        self.env["MPLCONFIGDIR"] = str(FONT_CACHE)
        self.env["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
        if "RSFROOT" in os.environ:
            self.env["PATH"] += f"{os.pathsep}{os.environ['RSFROOT']}/bin"

    def attempt(self, command):
        return subprocess.run(
            ["bash", "-o", "pipefail", "-c", command],
            cwd=self.folder,
            env=self.env,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )

    def __call__(self, command):
        """Run a command that must succeed, and return what it prints. It may only name faults."""
        result = self.attempt(command)
        complaints = re.sub(r"sf\w+: the data show .*; see the column fault\n", "", result.stderr)
        assert (result.returncode, complaints) == (0, ""), result.stderr + result.stdout[-2000:]
        return result.stdout

    def fails(self, command):
        """Run a command that must fail with one line, and return that line."""
        result = self.attempt(command)
        assert result.returncode != 0
        assert re.fullmatch(r"sf\w+: [^\n]+; [^\n]+\n", result.stderr), result.stderr
        return result.stderr

    def write(self, name, data, keys="d1=0.002"):
        data = np.asarray(data, np.float32)
        sizes = " ".join(f"n{i}={n}" for i, n in enumerate(data.shape[::-1], start=1))
        header = f'{sizes} {keys} data_format="native_float" in="stdin"\n\n'
        (self.folder / name).write_bytes(header.encode() + MARK + data.tobytes())

    def text(self, name, content):
        (self.folder / name).write_text(content, encoding="utf-8")

    def header(self, name):
        text = (self.folder / name).read_bytes().split(MARK)[0].decode()
        return {k: v.strip('"') for k, v in re.findall(r'(\w+)=("[^"]*"|\S*)', text)}

    def read(self, name):
        """The samples, without axes of length one."""
        keys = self.header(name)
        if keys["in"] == "stdin":
            raw = (self.folder / name).read_bytes().split(MARK, 1)[1]
        else:
            raw = (self.folder / keys["in"]).read_bytes()
        shape = [int(keys.get(f"n{i}", 1)) for i in range(9, 0, -1)]
        return np.frombuffer(raw, np.float32).reshape(shape).squeeze()

    def table(self, name):
        if name.endswith(".csv"):
            rows = np.genfromtxt(self.folder / name, delimiter=",", names=True)
            return {column: rows[column] for column in rows.dtype.names}
        columns = self.header(name)["columns"].split(",")
        values = self.read(name).T if len(columns) > 1 else [self.read(name)]
        return dict(zip(columns, values, strict=True))


class Forking(Shell):
    """The same, but each program and script runs in a fork of a server that has its imports.

    A test of a program's own process, such as its memory or its signals, needs the plain `Shell`.
    """

    def __init__(self, folder, backend):
        super().__init__(folder, backend)
        if backend == "builtin" or "RSFROOT" not in os.environ:
            path = [str(FORKING), os.environ.get("PYTHONPATH")]
            self.env["PYTHONPATH"] = os.pathsep.join(filter(None, path))


@contextmanager
def fork_server():
    """Serve the `Forking` shells of this process and of its children."""
    with tempfile.TemporaryDirectory() as folder:
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(f"{folder}/forks")
            listener.listen()
            server = subprocess.Popen(
                [sys.executable, FORKING / "server.py"],
                env=Shell(Path(folder), "").env,
                stdin=listener,
                stdout=subprocess.DEVNULL,
            )
        os.environ["SHEARSPLIT_FORK_SERVER"] = f"{folder}/forks"
        with server:
            yield
            server.kill()


def redirected(words):
    """The words of a command without its redirections, and the file of each of those."""
    streams = {}
    for number, sign in enumerate("<>"):
        if sign in words:
            at = words.index(sign)
            streams[number], words[at : at + 2] = words[at + 1], []
    return words, streams


def call(main, streams):
    """Run a main on these standard streams, with the warnings that a new process would show."""
    for number, path in streams.items():
        with open(path, "wb" if number else "rb") as file:
            os.dup2(file.fileno(), number)
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.simplefilter("ignore", ResourceWarning)
        main()


class InProcess(Shell):
    """Runs `< in program > out` or `cat in | program > out` in this process."""

    def __init__(self, folder, capfd):
        super().__init__(folder, "builtin")
        self.capfd = capfd

    def attempt(self, command):
        words, streams = redirected(command.split())
        streams = {0: os.devnull, 1: os.devnull} | streams
        cat = None
        if words[0] == "cat":
            cat, words = subprocess.Popen(words[:2], stdout=subprocess.PIPE), words[3:]
            streams[0] = os.dup(cat.stdout.fileno())
        saved, code, sys.argv = [os.dup(0), os.dup(1)], 0, words
        try:
            call(import_module(f"shearsplit.M{words[0][2:]}").main, streams)
        except SystemExit as stop:
            code = stop.code
        finally:
            for number, descriptor in enumerate(saved):
                os.dup2(descriptor, number)
                os.close(descriptor)
            if cat:
                cat.communicate()
        return subprocess.CompletedProcess(command, code, "", self.capfd.readouterr().err)
