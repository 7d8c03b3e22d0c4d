import subprocess
import sys

import pytest

from picosim import InputError
from picosim.core.files import atomic_write


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failed_write_leaves_the_old_file_alone(tmp_path, failure):
    path = tmp_path / "file"
    path.write_text("old")
    with pytest.raises(type(failure)), atomic_write(path, overwrite=True) as scratch:
        scratch.write_text("half")
        raise failure
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_a_killed_write_leaves_the_old_file_whole(tmp_path):
    path = tmp_path / "file"
    path.write_text("old")
    script = """
import os, sys
from picosim.core.files import atomic_write
with atomic_write(sys.argv[1], True) as scratch:
    scratch.write_text("half")
    os.kill(os.getpid(), 9)
"""
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == -9
    assert path.read_text() == "old"


def test_a_file_that_appears_meanwhile_is_not_overwritten(tmp_path):
    path = tmp_path / "file"
    with pytest.raises(InputError, match="--overwrite"), atomic_write(path, overwrite=False) as scratch:
        scratch.write_text("mine")
        path.write_text("theirs")
    assert path.read_text() == "theirs"
