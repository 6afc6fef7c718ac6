"""A folder for the files of one build or one run."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory


@contextmanager
def scratch_folder() -> Iterator[Path]:
    # On Windows a virus scanner may still hold a new file. A folder left behind must not cost the verdict.
    with TemporaryDirectory(prefix="fxdetect-", ignore_cleanup_errors=True) as name:
        yield Path(name)
