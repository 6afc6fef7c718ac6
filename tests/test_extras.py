import shlex
import sys

import pytest

from fxdetect import InputError
from fxdetect._util import extras


def test_a_missing_extra_is_named_with_a_command_that_asks_no_index_for_fxdetect(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"this needs distributed, which is not .*\[cluster\]") as caught:
        extras.import_extra("distributed", "cluster", "this")
    python, *words, package = shlex.split(str(caught.value).partition("run: ")[2])
    assert (python, words) == (sys.executable, ["-m", "pip", "install"])
    assert package.startswith("dask[distributed]>=")


def test_an_installed_copy_finds_the_packages_in_its_metadata(monkeypatch, tmp_path):
    listed = ["numpy>=2", "torch>=2.4; extra == 'neural'", "pytest; extra == 'test'"]
    monkeypatch.setattr(extras, "_CHECKOUT", tmp_path / "absent")
    monkeypatch.setattr(extras.metadata, "requires", lambda name: listed)
    assert extras.how_to_install("neural").endswith('pip install "torch>=2.4"')


def test_a_library_that_is_there_but_broken_gives_its_own_error(monkeypatch, tmp_path):
    (tmp_path / "half_installed.py").write_text("raise OSError('no libfoo.so')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=r"does not load \(no libfoo.so\)"):
        extras.import_extra("half_installed", "neural", "this")
