"""What a declaration allows, and the warning for a parameter that has no effect."""

import warnings

import pytest

from shearsplit import InputError
from shearsplit.cli import selfdoc
from shearsplit.cli.par import Par

DECLARED = selfdoc.parameters("""
    mode = par.string("mode", "ss")  # [ss/ps/sp] reflections
    way = par.int("way", 2)  # [1/2] passes
    win = par.float("win", 0.1)  # [>0] window (s)
    hmax = par.float("hmax")  # [>=0] offset (m)
    layers = par.floats("layers")  # [1/2/...] layers
    inv = par.bool("inv", False)  # inverse
    table = par.string("table")  # file [of any name]
    par.only_with("words", "win", holds=False)  # no declaration
""")


@pytest.mark.parametrize(
    "word", ["mode=banana", "mode=s", "way=3", "win=0", "hmax=-1", "layers=1,0", "layers=2,1.5"]
)
def test_a_value_that_is_not_allowed_is_refused_before_it_is_read(word):
    with pytest.raises(InputError, match=f"^{word.partition('=')[0]}=.*; "):
        Par([word], DECLARED)


def test_allowed_values_pass():
    par = Par(["mode=ps", "way=1.0", "win=1e-3", "hmax=0", "layers=1,7", "table=t"], DECLARED)
    assert (par.int("way"), par.floats("layers"), len(DECLARED)) == (1, [1, 7], 7)


@pytest.mark.parametrize(
    ("condition", "words", "holds"),
    [
        ("mode=ss", "", True),
        ("mode=ps/sp", "", False),
        ("mode=ps/sp", "mode=sp", True),
        ("inv=n", "", True),
        ("inv=y", "inv=TRUE", True),
        ("table=", "table=", False),
        ("mode=ps or table=", "table=t", True),
    ],
)
def test_a_given_parameter_without_effect_draws_one_warning(condition, words, holds):
    par = Par(["win=0.2", *words.split()], DECLARED)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(2):
            par.only_with(condition, "win", "hmax")
            par.not_with(condition, "win", "hmax")
    reason = f"{'with' if holds else 'without'} {condition}"
    assert [str(w.message) for w in caught] == [f"win= has no effect {reason}, and is ignored"]
