"""`mrlp compile` leaves nothing to compile for a study."""

import pytest
from commands import environment, mrlp, write_study


@pytest.mark.slow
def test_after_compiling_a_study_its_run_compiles_nothing(here):
    write_study(algorithms='name = "harmony"')
    empty = environment(MRLP_CACHE_DIR=str(here / "cache"))

    assert "Compiling harmony" in mrlp("compile", "study.toml", env=empty).stderr
    assert "Compiling" not in mrlp("run", "study.toml", "--workers", 0, env=empty).stderr
