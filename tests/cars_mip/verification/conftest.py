import pytest

from cars_mip import verify


@pytest.fixture
def check(ring, tmp_path):
    def run(text, instance=ring):
        (tmp_path / "mine").write_text(text)
        return verify(instance, tmp_path / "mine")

    return run
