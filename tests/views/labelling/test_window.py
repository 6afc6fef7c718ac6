"""The window's handlers, fed with matplotlib's own events."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.backend_bases import FigureCanvasBase, KeyEvent, MouseEvent
from matplotlib.figure import Figure

from fxdetect.events import Event
from fxdetect.signals.recording import Recording
from fxdetect.views.labelling.marks import Marks
from fxdetect.views.labelling.window import LabelWindow


class Session:
    def __init__(self, events=(), classes=("blink", "muscle"), channels=2, path=Path("out.tsv")):
        noise = np.random.default_rng(0).normal(size=(channels, 6000))
        recording = Recording.from_array(noise + 1e4, 100, units="uV")
        self.marks = Marks(
            events, classes, fs=100, start_s=0, n_samples=6000, window_s=None, save=lambda _: None
        )
        self.canvas = FigureCanvasBase(Figure(figsize=(12.5, 7)))
        self.window = LabelWindow(self.canvas.figure, recording, self.marks, path)
        self.ax = self.window.view.ax

    def keys(self, *keys):
        for key in keys:
            self.canvas.callbacks.process("key_press_event", KeyEvent("key_press_event", self.canvas, key))

    def mouse(self, name, time, height=-0.5, **options):
        x, y = self.ax.transData.transform((time, height))
        self.canvas.callbacks.process(name, MouseEvent(name, self.canvas, x, y, **options))

    def drag(self, start, end):
        self.mouse("button_press_event", start, button=1)
        self.mouse("motion_notify_event", end)
        self.mouse("button_release_event", end, button=1)

    @property
    def made(self):
        return [(round(e.onset, 1), round(e.end, 1), e.label) for e in self.marks.events]

    @property
    def status(self):
        return self.window.status.get_text()


def test_a_drag_marks_a_click_deletes_and_the_counts_follow():
    session = Session()
    session.drag(1, 2)
    session.keys("2")
    session.drag(5, 3)
    session.drag(8, 8)
    assert session.made == [(1, 2, "blink"), (3, 5, "muscle")]
    session.drag(1.5, 1.5)
    assert [b.label.get_text() for b in session.window.buttons.values()] == ["1  blink: 0", "2  muscle: 1"]
    session.keys("u")
    assert session.made == [(1, 2, "blink"), (3, 5, "muscle")]


def test_a_refusal_is_shown_in_the_window():
    session = Session([Event(1, 1, "blink")])
    session.drag(0.5, 1.5)
    assert session.status.startswith("not done: it would overlap 'blink'")
    session.keys("7")
    assert session.status.startswith("not done: there is no class 7")


def test_a_drag_that_leaves_the_page_ends_at_its_edge():
    session = Session()
    session.drag(8, 11)
    assert session.made == [(8, 10, "blink")]


def test_with_no_classes_it_asks_for_one_and_keys_then_spell_its_name():
    session = Session(classes=())
    assert "name of the new class" in session.status
    session.keys(*"qu1$^$x", "backspace", "enter")
    session.drag(1, 2)
    assert session.made == [(1, 2, "qu1$^$")]
    session.canvas.figure.draw_without_rendering()


def test_zooming_keeps_the_time_under_the_pointer_and_scrolling_stops_at_the_ends():
    session = Session()
    session.mouse("scroll_event", 4, step=1, modifiers=["ctrl"])
    assert session.ax.get_xlim() == pytest.approx((4 - 4 / 1.5, 4 + 6 / 1.5), abs=0.01)
    session.keys("home", "left", "-")
    assert session.ax.get_xlim() == pytest.approx((0, 20 / 1.5))
    session.keys(*"----", "pagedown")
    assert session.ax.get_xlim() == (0, 60)


def test_brackets_visit_every_mark_even_at_the_very_ends():
    session = Session([Event(onset, 0.1, "blink") for onset in (0, 1, 30, 58, 59)])
    visited = []
    for key in "]]]]][[":
        session.keys(key)
        visited.append(float(session.status.split()[2]))
    assert visited == [0, 1, 30, 58, 59, 58, 30]


def test_undo_turns_to_the_mark_that_it_concerns():
    session = Session()
    session.drag(1, 2)
    session.keys("end", "u")
    assert session.ax.get_xlim() == (0, 10)


def test_rows_state_their_scale_hide_an_offset_and_come_in_pages():
    session = Session(channels=40)
    assert session.ax.get_ylabel() == "channel (5 uV a row)"
    session.keys("up", "shift+down")
    assert session.ax.get_ylabel() == "channel (2 uV a row)"
    assert [label.get_text() for label in session.ax.get_yticklabels()] == [f"ch{n}" for n in range(9, 41)]
    session.canvas.figure.draw_without_rendering()
    assert np.median(session.ax.lines[39].get_ydata()) == pytest.approx(-39, abs=0.05)


def test_a_right_click_marks_a_channel_as_bad_in_a_table_that_is_opened_again(tmp_path):
    table = tmp_path / "out_channels.tsv"
    table.write_text("name\tstatus\tnote\nECG\tbad\tloose\n")
    session = Session(channels=3, path=tmp_path / "out.tsv")
    for height in (-1.2, -2, -1.9):
        session.mouse("button_press_event", 3, height, button=3)
    rows = ["name status note", "ECG bad loose", "ch1 good n/a", "ch2 bad n/a", "ch3 good n/a"]
    assert (table.read_text().replace("\t", " ").splitlines(), session.made) == (rows, [])
    again = Session(channels=3, path=tmp_path / "out.tsv")
    assert [text.get_text() for text in again.ax.get_yticklabels()] == ["ch1", "bad: ch2", "ch3"]
