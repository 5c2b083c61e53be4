"""Run the programs as a user does, and read and write RSF without the package's own code."""

import os
import re
import subprocess
import sysconfig
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
MARK = b"\x0c\x0c\x04"


class Shell:
    """A bash in one folder, with one RSF back end."""

    def __init__(self, folder, backend):
        self.folder = folder
        self.env = {k: v for k, v in os.environ.items() if k != "DATAPATH"}
        self.env |= {"SHEARSPLIT_RSF": backend, "HOME": str(folder)}
        self.env["MPLCONFIGDIR"] = str(folder.parent / "matplotlib")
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
        """Run a command that must succeed in silence, and return what it prints."""
        result = self.attempt(command)
        assert (result.returncode, result.stderr) == (0, ""), result.stdout[-2000:]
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
        return dict(zip(self.header(name)["columns"].split(","), self.read(name).T, strict=True))
