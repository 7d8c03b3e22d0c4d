import pytest

import picosim


@pytest.fixture
def read(tmp_path):
    """Read an orbit from a file's text."""

    def read(text, **options):
        (tmp_path / "orbit").write_text(text)
        return picosim.read_orbit(tmp_path / "orbit", **options)

    return read
