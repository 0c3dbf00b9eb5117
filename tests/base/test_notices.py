"""The warnings have one source."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from kmeansd.base.notices import WARNINGS, warning

ROOT = Path(__file__).parents[2]
SOURCES = [
    path.read_text()
    for package in ("kmeansd", "service", "workers")
    for path in (ROOT / package).rglob("*.py")
    if path.name != "notices.py"
]


def test_a_code_that_is_not_listed_cannot_be_given():
    with pytest.raises(KeyError, match="made_up"):
        warning("made_up", "Text.")


def test_every_listed_code_is_given_somewhere():
    given = set(re.findall(r'"(\w+)"', "".join(SOURCES)))
    assert WARNINGS.keys() - given == set()


def test_the_page_is_up_to_date():
    page = subprocess.check_output([sys.executable, "-m", "kmeansd.base.notices"], text=True)
    assert (ROOT / "docs/warnings.md").read_text() == page
