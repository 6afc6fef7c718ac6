"""Right firmware, as people really keep it, passes or is told what to do."""

import pytest

from fxdetect import FxdetectWarning, InputError, verify
from fxdetect.firmware.run.compiler import users_compiler, zig
from fxdetect.firmware.run.elf import read_image
from fxdetect.firmware.run.sources import users_sources
from fxdetect.firmware.run.targets import TARGETS
from tests.firmware.support import edit, elf_of, need, released_design, run

pytestmark = pytest.mark.usefixtures("briefly")
SMALL = released_design("small")
GCC = "arm-none-eabi-gcc"
START = "    size_t produced = 0;\n"


@pytest.fixture(autouse=True)
def one_stimulus(monkeypatch):
    """These tests are about building and loading, which one input shows."""
    first = SMALL.stimuli()[:1]
    monkeypatch.setattr(type(SMALL), "stimuli", lambda design: first)
    monkeypatch.setattr("fxdetect.firmware.run.one_target.contract_feeds", lambda design: [])
    monkeypatch.setattr("fxdetect.firmware.run.one_target.other_starts", lambda design: [])


@pytest.mark.parametrize("cc", [None, GCC])
def test_assertions_and_the_memory_functions_need_no_c_library(folder, cc):
    need(*filter(None, [cc]))
    edit(
        folder / "fxd.c",
        "#include <stdbool.h>",
        "#include <stdbool.h>\n#include <assert.h>\n#include <string.h>",
    )
    edit(
        folder / "fxd.c",
        "    FX_UNROLL(1)\n    for (size_t i = 0; i < sizeof",
        "memset(state, 0, sizeof *state);\nif (0) for (size_t i = 0; i < sizeof",
    )
    edit(folder / "fxd.c", START, f"{START}assert(state != NULL);")
    assert verify(SMALL, firmware=folder, targets=["cortex-m0plus"], cc=cc).passed


def test_an_assertion_that_fails_is_called_that(folder):
    need(GCC)
    edit(folder / "fxd.c", START, f"{START}assert(frame_count < 9);")
    edit(folder / "fxd.c", "#include <stdbool.h>", "#include <stdbool.h>\n#include <assert.h>")
    assert "failed an assertion" in verify(SMALL, firmware=folder, targets=["cortex-m4"], cc=GCC).summary()


def test_an_applications_own_files_are_left_out_and_a_helper_of_the_detector_is_not(folder):
    (folder / "main.c").write_text('#include "stm32f4xx_hal.h"\nint main(void) { return HAL_Init(); }\n')
    (folder / "adc.c").write_text('#include "stm32f4xx_hal.h"\n')
    (folder / "helper.c").write_text("unsigned nothing(void) { return 0; }\n")
    edit(folder / "fxd.c", START, "unsigned nothing(void);\nsize_t produced = nothing();")
    with pytest.warns(FxdetectWarning, match="adc.c, main.c left out"):
        assert verify(SMALL, firmware=folder).passed


def test_files_and_folders_can_be_named_and_a_named_file_is_never_left_out(folder, tmp_path):
    (tmp_path / "include").mkdir()
    (folder / "fxd.h").rename(tmp_path / "include/fxd.h")
    (folder / "broken.c").write_text('#include "vendor.h"\n')
    assert verify(SMALL, firmware=[folder / "fxd.c", tmp_path / "include"]).passed
    with pytest.raises(InputError, match=r"vendor\.h.*name the header's folder"):
        verify(SMALL, firmware=[folder / "fxd.c", folder / "broken.c", tmp_path / "include"])


@pytest.mark.parametrize(("target", "cc"), [("host", None), ("cortex-m4", None), ("host", "g++")])
def test_cpp_sources_pass(folder, target, cc):
    need(*filter(None, [cc]))
    edit(folder / "fxd.c", "#include <stdbool.h>", "#include <cstdint>")
    edit(folder / "fxd.c", START, "auto produced = static_cast<size_t>(std::int32_t{0});")
    (folder / "fxd.c").rename(folder / "fxd.cpp")
    assert verify(SMALL, firmware=folder, targets=[target], cc=cc).passed


def test_flags_that_hide_every_symbol_do_no_harm(folder):
    need("gcc")
    assert verify(SMALL, firmware=folder, cc="gcc -fvisibility=hidden -flto").passed


def test_a_binary_whose_functions_were_optimised_away_is_told_the_flags_that_keep_them(folder):
    need(GCC)
    (folder / "main.c").write_text(
        '#include "fxd.h"\nfxd_state_t s; fxd_sample_t f[2]; fxd_result_t r[1];\n'
        "void _start(void) { fxd_init(&s); for (;;) fxd_process(&s, f, 1, r); }"
    )
    build = (GCC, "-O2", "-mcpu=cortex-m4", "-flto", "-nostdlib", "main.c", "fxd.c", "-lgcc")
    run(*build, cwd=folder)
    with pytest.raises(InputError, match=r"add -Wl,\S+$") as refusal:
        verify(SMALL, elf=folder / "a.out")
    run(*build, str(refusal.value).split()[-1], cwd=folder)
    assert verify(SMALL, elf=folder / "a.out").passed


@pytest.mark.parametrize("core", ["m3", "m7 -mfloat-abi=hard", "m23", "m33 -mfloat-abi=hard"])
def test_a_binary_runs_under_the_name_of_its_own_core(folder, core):
    need(GCC)
    name = f"cortex-{core.split()[0]}"
    found = verify(SMALL, elf=elf_of(folder, name, users_compiler(f"{GCC} -mcpu=cortex-{core}")))
    assert (found.passed, list(found.targets)) == (True, [name])


def test_zig_builds_for_the_other_cores_too(folder):
    built = users_sources(SMALL, [folder], None).link(TARGETS["cortex-m7"], zig())
    assert read_image(built.binary).target == "cortex-m7"


def test_a_binary_for_a_core_that_cannot_be_emulated_is_told_what_to_build_for(folder):
    need(GCC)
    edit(folder / "fxd.c", START, f'{START}__asm__ volatile("dls lr, %0" : : "r"(frame_count) : "lr");')
    with pytest.raises(InputError, match=r"Cortex-M55.*build it with -mcpu=cortex-m33"):
        verify(SMALL, elf=elf_of(folder, "cortex-m33", users_compiler(f"{GCC} -mcpu=cortex-m55")))
