"""A script behaves in a fork of the server as it does on its own."""

import sys

import pytest

from shell import Forking, Shell

SCRIPT = """import os, sys
print(sys.argv, os.getcwd(), os.environ["WORD"], sys.stdin.read(), __name__)
print("numpy" in sys.modules, file=sys.stderr)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the server")
@pytest.mark.parametrize("end", ["", "sys.exit(3)", "sys.exit('why')", "1 / 0"])
def test_only_the_imports_differ(tmp_path, end):
    (tmp_path / "script.py").write_text(SCRIPT + end)
    alone, forked = (
        shell(tmp_path, "builtin").attempt("echo in | WORD=a python script.py 'b c' | cat")
        for shell in (Shell, Forking)
    )
    assert (forked.returncode, forked.stdout) == (alone.returncode, alone.stdout)
    assert (alone.stderr.split()[0], forked.stderr.split()[0]) == ("False", "True")
    assert alone.stderr.splitlines()[1:][-1:] == forked.stderr.splitlines()[1:][-1:]
