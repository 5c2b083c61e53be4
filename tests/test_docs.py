import re

import shearsplit
from shell import ROOT

PAGE = (ROOT / "docs/python.md").read_text(encoding="utf-8")


def test_the_python_example_prints_what_it_says(capsys):
    for example in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
        exec(example, {})
        assert capsys.readouterr().out.splitlines() == re.findall(r"print.*  # (.*)", example)


def test_every_public_name_is_in_the_manual():
    assert [name for name in shearsplit.__all__ if f"`{name}`" not in PAGE] == []
