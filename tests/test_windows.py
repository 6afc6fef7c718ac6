"""The causes of failures on Windows, as far as another system can show them."""

import errno
import io
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path, PureWindowsPath

import pytest

from fxdetect import InputError
from fxdetect._util import parallel
from fxdetect.cli.patterns import expanded
from fxdetect.firmware.run import runner
from fxdetect.firmware.run.compiler import split_command, zig
from fxdetect.firmware.run.lockstep import Builds, compare
from fxdetect.firmware.run.sources import generated_sources, users_sources
from fxdetect.firmware.run.targets import HOST, Target
from fxdetect.io import naming
from fxdetect.io.arrays import matlab
from fxdetect.verification.feeds import Feed
from tests.firmware.support import edit, released_design, released_firmware


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_no_file_is_still_mapped_when_its_folder_is_removed(monkeypatch):
    mapped, remove = [], shutil.rmtree

    def remove_as_windows_would(folder, **options):
        mapped.append(str(folder) in Path("/proc/self/maps").read_text())
        remove(folder, **options)

    design = released_design("small")
    with generated_sources(design, "fxd") as sources:
        builds = Builds(plain=sources.link(HOST, zig()), traced=sources.link(HOST, zig(), traced=True))
    monkeypatch.setattr(shutil, "rmtree", remove_as_windows_would)
    assert compare(design, builds, [Feed.whole(design.stimuli()[2])]).failure is None
    assert mapped == [False, False]


def test_a_pipe_to_a_dead_worker_may_fail_with_an_invalid_argument():
    class DeadPipe(io.StringIO):
        def close(self):
            super().close()
            raise OSError(errno.EINVAL, "Invalid argument")

    process = subprocess.Popen([sys.executable, "-c", ""])
    process.stdin = DeadPipe()
    runner._end(process)
    assert process.returncode is not None


def test_firmware_sees_nothing_of_the_pipe_that_the_worker_reads(tmp_path):
    design, folder = released_design("small"), released_firmware("small", tmp_path / "firmware")
    edit(folder / "fxd.c", "#include <stdbool.h>", "#include <stdbool.h>\n#include <stdio.h>")
    edit(folder / "fxd.c", "return FXD_DESIGN_ID;", "return getchar() == EOF ? FXD_DESIGN_ID : 0;")
    builds = Builds(plain=users_sources(design, [folder], None).link(HOST, zig()))
    assert compare(design, builds, [Feed.whole(design.stimuli()[2])]).failure is None


def test_a_file_that_a_virus_scanner_holds_does_not_stop_a_build(monkeypatch, tmp_path):
    def held(path, **options):
        raise OSError(errno.EBUSY, "Sharing violation")

    (tmp_path / "a.c").write_text("int a;")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(os, "unlink", held)
    assert zig().compile(HOST, tmp_path / "a.c", [])


def test_no_wait_for_threads_is_without_a_timeout(monkeypatch):
    timeouts, wait = [], parallel.wait

    def watched(futures, timeout=None, *more, **options):
        timeouts.append(timeout)
        return wait(futures, timeout, *more, **options)

    monkeypatch.setattr(parallel, "wait", watched)
    with parallel.workers(2):
        assert parallel.map_threads(abs, [-1, -2, 3]) == [1, 2, 3]
    assert timeouts and None not in timeouts


def test_recordings_on_two_drives_get_names_of_their_own():
    paths = [PureWindowsPath(r"C:\eeg\a.edf"), PureWindowsPath(r"d:\eeg\a.edf")]
    assert naming._below_common_folder(paths, [p.parent for p in paths]) == ["C/eeg/a.edf", "D/eeg/a.edf"]
    assert naming._below_common_folder(paths[:1], [paths[0].parent]) == ["a.edf"]


def test_a_quoted_compiler_loses_its_quotes_and_keeps_its_backslashes():
    command = r'"C:\Program Files\Arm\gcc.exe" -O2 -I"C:\my code\inc"'
    assert split_command(command, windows=True) == [
        r"C:\Program Files\Arm\gcc.exe",
        "-O2",
        r"-IC:\my code\inc",
    ]


def test_patterns_are_expanded_where_they_stand_for_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.edf", "a.edf", "x[1].hex", "x[1]2.hex"):
        Path(name).touch()
    words = ["detect", "*.edf", "--dump", "x[1]*.hex", "--label", "*", "none*.csv"]
    assert (
        " ".join(expanded(words)) == "detect a.edf b.edf --dump x[1].hex --dump x[1]2.hex --label * none*.csv"
    )


def test_a_matlab_reader_that_hangs_is_stopped_without_the_systems_limits(tmp_path, monkeypatch):
    start = subprocess.Popen
    asleep = [sys.executable, "-c", "import time; time.sleep(600)"]
    monkeypatch.setattr(subprocess, "Popen", lambda command, **options: start(asleep, **options))
    monkeypatch.setattr(matlab, "_LEAST_TIMEOUT_S", 0.2)
    (tmp_path / "a.mat").touch()
    with pytest.raises(InputError, match="could not get through it"):
        matlab.load_variables(tmp_path / "a.mat")


def test_the_harness_and_the_sanitiser_compile_for_windows():
    windows = Target("windows", zig_flags=("-target", "x86_64-windows-gnu"))
    for name in ("sanitiser.c", "stack_sanitiser.c", "harness.c", "instruction_counter.c"):
        source = Path(__file__).parents[1] / "csrc" / name
        assert zig().compile(windows, source, ["-Werror", "-DHARNESS_TRACE=fxd_trace"])[:2] == b"\x64\x86"
