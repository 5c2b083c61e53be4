"""One noisy record, and how often the confidence intervals hold."""

import pytest

from books import assert_story, built
from pages import assert_printed
from synthetics import angle_error

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return built(tmp_path_factory, "tutorial")


def test_the_paper_prints_what_the_experiments_give(book):
    assert_story(book)


@pytest.mark.parametrize("method", ["eigen", "transverse", "xcorr"])
def test_the_single_record_holds_the_truth_within_its_errors(book, method):
    found = book.table(f"onerecord/Tab/{method}.csv")
    assert angle_error(found["fast"], 35) < found["fast_err"] < 15
    assert abs(found["delay"] - 0.8 * (1 - 1.04**-0.5)) < found["delay_err"] < 0.003


def test_a_known_polarization_halves_the_error_of_the_direction(book):
    eigen, transverse = (
        book.table(f"onerecord/Tab/{method}.csv")["fast_err"] for method in ("eigen", "transverse")
    )
    assert transverse < 0.5 * eigen


def test_the_textbook_interval_is_too_short_and_ours_is_not(book):
    held = book.table("intervals/Tab/coverage.csv")
    assert held["textbook"].max() < 0.8
    assert min(held["fast"].min(), held["delay"].min()) > 0.9
    rows = {
        "| `fast_err` |": "fast",
        "| `delay_err` |": "delay",
        "residual's spectrum |": "spectral",
        "counts samples |": "textbook",
    }
    assert_printed("docs/trust.md", {row: 100 * held[name] for row, name in rows.items()})
