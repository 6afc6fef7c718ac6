"""A virtual screen, and a hand on its mouse and keys."""

import os
import subprocess
import time
from contextlib import contextmanager

TIMEOUT_S = 120


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def virtual_screen(xvfb):
    """Yield the environment for programs that are to use it."""
    command = [xvfb, "-displayfd", "1", "-screen", "0", "1400x900x24", "-nolisten", "tcp", "-noreset"]
    with running(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        display = f":{int(server.stdout.readline())}"
        yield {name: value for name, value in os.environ.items() if name != "MPLBACKEND"} | {
            "DISPLAY": display
        }


def until(condition):
    deadline = time.monotonic() + TIMEOUT_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "the window never answered"
        time.sleep(0.05)
    return result


class Hand:
    """Places are shares of the window's width and height, from its lower left corner."""

    def __init__(self, xdotool, environment, title):
        self._xdotool, self._environment = xdotool, environment
        self._window = until(
            lambda: self._do("search", "--onlyvisible", "--name", title, check=False)
        ).split()[0]
        self.measure()
        self._do(*self._move(0.5, 0.98), "windowfocus", "--sync", self._window)

    def measure(self):
        """A window may still change its size as it opens."""
        size = dict(
            line.split("=") for line in self._do("getwindowgeometry", "--shell", self._window).split()
        )
        self._width, self._height = int(size["WIDTH"]), int(size["HEIGHT"])

    def keys(self, *keys):
        self._do("key", *keys)

    def click(self, x, y, button=1):
        self._do(*self._move(x, y), "click", "--delay", 0, button)

    def drag(self, x, to_x, y):
        self._do(*self._move(x, y), "mousedown", 1, *self._move(to_x, y), "mouseup", 1)

    def _move(self, x, y):
        return "mousemove", "--window", self._window, round(x * self._width), round((1 - y) * self._height)

    def _do(self, *words, check=True):
        command = [self._xdotool, *map(str, words)]
        return subprocess.run(
            command, env=self._environment, check=check, capture_output=True, text=True, timeout=TIMEOUT_S
        ).stdout
