"""The labelling window: its buttons, and what the mouse and the keys do."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import pyplot
from matplotlib.backend_bases import KeyEvent, MouseButton, MouseEvent
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.widgets import Button

from fxdetect.errors import InputError, option
from fxdetect.events import Event
from fxdetect.signals.recording import Recording
from fxdetect.views.drawing.style import GREY, INK, PALE, VERMILION, any_script, class_colours, plain
from fxdetect.views.labelling.bad_channels import BadChannels
from fxdetect.views.labelling.label_view import MAX_ROWS, LabelView
from fxdetect.views.labelling.marks import MAX_CLASSES, MAX_NAME_LENGTH, Marks
from fxdetect.views.plots.pages import name_of

_CLICK_PIXELS = 4  # a press and a release this close are a click
_PANEL_LEFT, _PANEL_WIDTH, _TOP = 0.865, 0.125, 0.92
_HELP = (
    "drag: mark    click a mark: delete    right-click: bad channel    "
    "1-9: class    n: new class    u: undo    r: redo    q: close\n"
    "wheel, ← →: scroll    ctrl+wheel, + -: zoom    ↑ ↓: amplitude    [ ]: previous, next mark"
)


def _no_window() -> InputError:
    return InputError(
        "labelling needs a window, and none can be opened; run it on a desktop or over `ssh -X`, with Tk or "
        "Qt for Python, or write onset, duration and eventType in a .tsv file and train with "
        f"{option('events', of='read_recording')}"
    )


def open_figure() -> Figure:
    """A figure in a window of its own, without matplotlib's toolbar and keys, which would fight with ours."""
    try:
        with matplotlib.rc_context({"toolbar": "None"}):
            figure = pyplot.figure(figsize=(12.5, 7), dpi=100)
    except Exception as error:  # each toolkit fails in its own way
        raise _no_window() from error
    manager = figure.canvas.manager
    if manager is None or figure.canvas.required_interactive_framework is None:
        pyplot.close(figure)
        raise _no_window()
    if manager.key_press_handler_id is not None:
        figure.canvas.mpl_disconnect(manager.key_press_handler_id)
    return figure


class LabelWindow:
    def __init__(self, figure: Figure, recording: Recording, marks: Marks, path: Path) -> None:
        self.figure, self.marks, self._recording = figure, marks, recording
        self.view = LabelView(
            figure.add_axes((0.11, 0.25, 0.74, _TOP - 0.25)),
            figure.add_axes((0.11, 0.14, 0.74, 0.03)),
            recording,
        )
        self.bad = BadChannels(path, recording.channel_names)
        self.view.show_bad(self.bad.names)
        self.current = marks.classes[0] if marks.classes else None
        self.buttons: dict[str, Button] = {}  # by class
        self._typed: str | None = None if marks.classes else ""  # the name of a new class, so far
        self._pressed: tuple[float, float] | None = None  # the pixel and time at which a drag began
        name = name_of(recording)
        figure.text(0.11, 0.965, f"{plain(name)}: each change is saved to {plain(str(path), 80)}", color=INK)
        more = "    shift+↑ ↓: more channels" if len(recording.channels) > MAX_ROWS else ""
        figure.text(0.11, 0.012, _HELP + more, color=GREY, fontsize="small", linespacing=1.5)
        self.status = figure.text(0.11, 0.075, "")
        actions = {"new class (n)": self._begin_class, "undo (u)": self._undo, "redo (r)": self._redo}
        self.commands = {text: self._button(text, action) for text, action in actions.items()}
        for row, button in enumerate(self.commands.values()):
            button.ax.set_position((_PANEL_LEFT, 0.135 - 0.05 * row, _PANEL_WIDTH, 0.04))
        self._visited: Event | None = None  # the mark that [ or ] last went to
        self._keys = self._key_actions()
        handlers: dict[Any, Callable[[Any], str | None]] = {
            "button_press_event": self._press,
            "button_release_event": self._release,
            "scroll_event": self._wheel,
            "key_press_event": self._key,
        }
        for event_name, handler in handlers.items():
            figure.canvas.mpl_connect(event_name, partial(self._attempt, handler))
        figure.canvas.mpl_connect("motion_notify_event", self._move)
        if figure.canvas.manager is not None:
            figure.canvas.manager.set_window_title(f"fxdetect label: {name}")
        self._shown: object = None
        self._attempt(lambda: f"{len(marks.events)} marks to start from" if marks.events else None)

    def run(self) -> None:
        """Return once the window is closed."""
        try:
            with any_script():
                pyplot.show(block=True)
        finally:
            pyplot.close(self.figure)

    def _attempt(self, action: Callable[..., str | None], *arguments: Any) -> None:
        """Do something, and show what came of it. A refusal changes nothing."""
        try:
            if message := action(*arguments):
                self.status.set(text=plain(message, 130), color=INK, fontweight="normal")
        except InputError as error:
            self.status.set(text=plain(f"not done: {error}", 130), color=VERMILION, fontweight="bold")
        else:
            if self._typed is not None:
                prompt = f"name of the new class, then Enter (Esc gives up): {self._typed}_"
                self.status.set(text=plain(prompt, 130), color=INK, fontweight="bold")
        state = (self.marks.events, tuple(self.marks.classes), self.current)
        if state != self._shown:
            self._shown = state
            self._show_classes()
            self.view.show_marks(self.marks.events, class_colours(self.marks.classes))
        self.figure.canvas.draw_idle()

    def _button(self, text: str, action: Callable[[], str | None]) -> Button:
        ax = self.figure.add_axes((_PANEL_LEFT, 0, _PANEL_WIDTH, 0.04))
        button = Button(ax, text, color="white", hovercolor="white", useblit=False)
        button.label.set_fontsize("small")
        ax.spines[:].set_color(PALE)
        button.on_clicked(lambda _: self._attempt(action))
        return button

    def _show_classes(self) -> None:
        counts, colours = self.marks.counts(), class_colours(self.marks.classes)
        shown = self.marks.classes[:MAX_CLASSES]
        pitch = min(0.055, (_TOP - 0.2) / max(len(shown), 1))
        for row, name in enumerate(shown):
            if name not in self.buttons:
                self.buttons[name] = self._button("", partial(self._pick, row))
            button, chosen = self.buttons[name], name == self.current
            button.ax.set_position((_PANEL_LEFT, _TOP - (row + 0.85) * pitch, _PANEL_WIDTH, 0.85 * pitch))
            button.color = button.hovercolor = to_rgba(colours[name], 0.6 if chosen else 0.2)
            button.ax.set_facecolor(button.color)
            button.ax.spines[:].set(color=INK if chosen else PALE, linewidth=2 if chosen else 0.8)
            key = f"{row + 1}  " if row < 9 else ""
            text = f"{key}{plain(name, 14)}: {counts[name]}"
            button.label.set(text=text, x=0.05, ha="left", fontweight="bold" if chosen else "normal")

    def _key_actions(self) -> dict[str, Callable[[], str | None]]:
        view, recording = self.view, self._recording
        actions: dict[str, Callable[[], str | None]] = {
            "n": self._begin_class,
            "u ctrl+z cmd+z": self._undo,
            "r ctrl+y ctrl+Z cmd+Z": self._redo,
            "left": partial(view.scroll, -0.25),
            "right": partial(view.scroll, 0.25),
            "pageup shift+left": partial(view.scroll, -1),
            "pagedown shift+right": partial(view.scroll, 1),
            "home": partial(view.centre_on, recording.start_s),
            "end": partial(view.centre_on, recording.end_s),
            "+ =": partial(view.zoom, 2),
            "-": partial(view.zoom, 0.5),
            "up": partial(view.amplify, larger=True),
            "down": partial(view.amplify, larger=False),
            "shift+up": partial(view.turn_channels, -1),
            "shift+down": partial(view.turn_channels, 1),
            "[": partial(self._visit, -1),
            "]": partial(self._visit, 1),
            "escape": self._drop_drag,
            "q ctrl+w cmd+w": partial(pyplot.close, self.figure),
        }
        actions |= {str(row + 1): partial(self._pick, row) for row in range(9)}
        return {key: action for keys, action in actions.items() for key in keys.split()}

    def _key(self, event: KeyEvent) -> str | None:
        key = event.key or ""
        if self._typed is None:
            return self._keys[key]() if key in self._keys else None
        if key == "enter":
            name, self._typed = self._typed, None
            return self._pick(self.marks.classes.index(self.marks.add_class(name)))
        if key == "escape":
            self._typed = None
            return "no class was added"
        if key == "backspace":
            self._typed = self._typed[:-1]
        elif len(key) == 1 and len(self._typed) < MAX_NAME_LENGTH:
            self._typed += key
        return None

    def _begin_class(self) -> None:
        self._typed = ""

    def _pick(self, row: int) -> str:
        if row >= len(self.marks.classes):
            raise InputError(f"there is no class {row + 1}; press n to add one")
        self.current, self._typed = self.marks.classes[row], None
        return f"{'click' if self.marks.snaps else 'drag'} to mark {self.current!r}"

    def _undo(self) -> str:
        return self._reveal("undid the change to", self.marks.undo())

    def _redo(self) -> str:
        return self._reveal("redid the change to", self.marks.redo())

    def _reveal(self, verb: str, event: Event) -> str:
        if event.end < self.view.left or event.onset > self.view.left + self.view.width:
            self.view.centre_on(event.onset)
        return f"{verb} {_described(event)}"

    def _visit(self, direction: int) -> str:
        view, last = self.view, self._visited
        # Near either end the page cannot centre on a mark, so go on from the mark and not from the page.
        here = last.onset if last and view.left <= last.onset <= view.left + view.width else None
        if here is None:
            here = math.nextafter(view.left, -math.inf) if direction > 0 else view.left + view.width
        ahead = [event for event in self.marks.events[::direction] if (event.onset - here) * direction > 0]
        if not ahead:
            raise InputError(f"there is no {'later' if direction > 0 else 'earlier'} mark")
        self._visited = ahead[0]
        view.centre_on(ahead[0].onset)
        return _described(ahead[0])

    def _wheel(self, event: MouseEvent) -> None:
        if "ctrl" in event.modifiers:
            self.view.zoom(1.5**event.step, self._time(event) if event.inaxes is self.view.ax else None)
        else:
            self.view.scroll(-0.1 * event.step)

    def _toggle_bad(self, name: str) -> str:
        status = "bad" if self.bad.toggle(name) else "good"
        self.view.show_bad(self.bad.names)
        return f"saved {name!r} as {status} in {self.bad.path.name}"

    def _press(self, event: MouseEvent) -> str | None:
        if event.button == MouseButton.RIGHT and event.inaxes is self.view.ax and event.ydata is not None:
            return self._toggle_bad(self.view.channel_at(event.ydata))
        if event.button != MouseButton.LEFT:
            return None
        if event.inaxes is self.view.overview and event.xdata is not None:
            self.view.centre_on(event.xdata)
        elif event.inaxes is self.view.ax:
            self._pressed = event.x, self._time(event)
        return None

    def _move(self, event: Any) -> None:
        if self._pressed is not None and self.current is not None:
            extent = self.marks.extent(self._pressed[1], self._time(event))
            self.view.sketch(extent, class_colours(self.marks.classes)[self.current])
            self.figure.canvas.draw_idle()

    def _drop_drag(self) -> None:
        self._pressed = None
        self.view.sketch(None)

    def _release(self, event: MouseEvent) -> str | None:
        if self._pressed is None or event.button != MouseButton.LEFT:
            return None
        (pixel, began), ended = self._pressed, self._time(event)
        self._drop_drag()
        pixel_s = self.view.width / self.view.ax.bbox.width
        if abs(event.x - pixel) <= _CLICK_PIXELS and abs(ended - began) <= (_CLICK_PIXELS + 1) * pixel_s:
            if hit := self.marks.at(began, _CLICK_PIXELS * pixel_s):
                self.marks.delete(hit)
                return f"deleted {_described(hit)}; u brings it back"
            if not self.marks.snaps:
                return "drag to make a mark"
        if self.current is None:
            raise InputError("a mark needs a class; press n to add one")
        return f"saved {_described(self.marks.add(began, ended, self.current))}"

    def _time(self, event: MouseEvent) -> float:
        """The time under the pointer, or at the edge of the page that it has left."""
        box = self.view.ax.bbox
        return self.view.left + self.view.width * min(max((event.x - box.x0) / box.width, 0), 1)


def _described(event: Event) -> str:
    return f"{event.label!r} from {event.onset:.3f} to {event.end:.3f} s"
