"""The real window, in a process of its own, worked by real mouse and key events."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.signal import lfilter

from fxdetect.arsvm import ArSvmSettings, train
from fxdetect.io import read_events, read_recording, write_edf
from fxdetect.signals.recording import Recording
from tests.views.desktop import Hand, running, until, virtual_screen

FS = 128
OPEN = """
from fxdetect.io import read_recording
from fxdetect.views import label
label(read_recording("synthetic.edf"), ["slow"], window_s=1.0)
"""


def two_rhythms(seconds):
    """Noise, with a slow rhythm in seconds 1 to 2 of every four and a fast one in seconds 3 to 4."""
    rng, second = np.random.default_rng(1), np.arange(seconds * FS) // FS
    plain, slow, fast = (
        lfilter([1], a, rng.normal(size=len(second))) for a in ([1], [1, -1.8, 0.9], [1, 1.2, 0.8])
    )
    return Recording.from_array(
        np.select([second % 4 == 1, second % 4 == 3], [slow, fast], plain), FS, units="uV"
    )


def test_marks_made_with_mouse_and_keys_outlive_a_crash_and_train_a_classifier(tmp_path, tool):
    pytest.importorskip("tkinter")
    xvfb, xdotool, saved = tool("Xvfb"), tool("xdotool"), tmp_path / "synthetic.labels.tsv"
    write_edf(tmp_path / "synthetic.edf", two_rhythms(80))

    def wait_for(count):
        until(lambda: saved.exists() and len(read_events(saved)) == count)

    def at(second, page=0):
        return 0.11 + 0.74 * (second - page) / 10

    with (
        virtual_screen(xvfb) as screen,
        running([sys.executable, "-c", OPEN], env=screen, cwd=tmp_path) as window,
    ):
        hand = Hand(xdotool, screen, "fxdetect label")
        hand.click(at(4.5), 0.5)
        wait_for(1)
        hand.measure()
        hand.keys("ctrl+z")
        wait_for(0)

        hand.keys("n", *"fast", "Return")
        hand.drag(at(3.2), at(3.8), 0.5)
        hand.drag(at(3.5), at(4.3), 0.5)  # overlaps, so it is refused
        hand.click(at(7.5), 0.5)
        hand.click(at(0.6), 0.5)
        wait_for(3)
        hand.click(at(0.6), 0.5)
        wait_for(2)
        hand.click(0.93, 0.9)  # the first class's button
        for second in (1.5, 5.5, 9.5):
            hand.click(at(second), 0.5)
        hand.keys("Next")
        for key, second in (("2", 11.5), ("1", 13.5), ("2", 15.5), ("1", 17.5)):
            hand.keys(key)
            hand.click(at(second, page=10), 0.5)
        hand.click(0.5, 0.5, button=5)  # the wheel: one second on
        hand.keys("2")
        hand.click(at(19.5, page=11), 0.5)
        wait_for(10)
        window.kill()

    marks = read_events(saved)
    assert [mark.label for mark in marks] == ["slow", "fast"] * 5
    assert [mark.onset for mark in marks] == pytest.approx(range(1, 20, 2), abs=0.05)
    assert {mark.duration for mark in marks} == {1.0}

    labelled = read_recording(tmp_path / "synthetic.edf", events=saved)
    settings = ArSvmSettings(log2_c=(5, 5, 1), log2_gamma=(0, 0, 1), search_folds=3, slide_s=0.25)
    found = train([labelled.cut(0, 20)], settings).detect(labelled.with_events([]).cut(20, 80), trace=True)
    middles = np.isclose(found.time % 1, 0.5)
    truth = np.array(["none", "slow", "none", "fast"])[found.time[middles].astype(int) % 4]
    assert len(truth) == 60
    assert np.mean(found.traces["label"][middles] == truth) >= 0.95


def test_without_a_display_it_says_what_to_do_instead_and_writes_nothing(tmp_path):
    write_edf(tmp_path / "synthetic.edf", two_rhythms(4))
    environment = {
        k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "MPLBACKEND")
    }
    if sys.platform != "linux":
        environment["MPLBACKEND"] = "agg"
    ran = subprocess.run(
        [sys.executable, "-c", OPEN], env=environment, cwd=tmp_path, capture_output=True, text=True
    )
    complaint = ran.stderr.splitlines()[-1]
    assert "InputError: labelling needs a window" in complaint
    assert "ssh -X" in complaint
    assert "read_recording(events=...)" in complaint
    assert [path.name for path in tmp_path.iterdir()] == ["synthetic.edf"]
