"""Whatever bytes the state holds, the generated C stays in bounds and returns."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fxdetect.firmware.run.sources import generated_sources
from tests.arsvm import drawn as arsvm
from tests.designs import drawn_designs
from tests.firmware.support import need, released_design, released_firmware, run

# An index that leaves its array but not the state is caught by `bounds` alone.
CHECKS = "-fsanitize=address,bounds-strict,integer-divide-by-zero", "-fno-sanitize-recover=all"


def outcome(folder):
    need("gcc")
    with TemporaryDirectory() as scratch:
        program, driver = Path(scratch, "damaged"), Path(__file__).parents[1] / "damaged_state.c"
        run("gcc", "-O0", *CHECKS, "-I", folder, driver, folder / "fxd.c", "-o", program)
        done = subprocess.run(program, capture_output=True, text=True, timeout=200)
    return done.returncode, done.stderr[:2000]


@pytest.mark.parametrize("name", ["small", "arsvm"])
def test_a_released_design_survives_damage_that_its_first_firmware_did_not(tmp_path, name):
    with generated_sources(released_design(name), "fxd") as sources:
        assert outcome(sources.folder) == (0, "")
    assert outcome(released_firmware(name, tmp_path / "old"))[0] != 0


@pytest.mark.slow
@pytest.mark.parametrize("designs", [drawn_designs, arsvm.designs])
@settings(max_examples=8)
@given(st.data())
def test_drawn_designs_survive_drawn_states(designs, drawn):
    with generated_sources(drawn.draw(designs(overflowing=drawn.draw(st.booleans()))), "fxd") as sources:
        assert outcome(sources.folder) == (0, "")
