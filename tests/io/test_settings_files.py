"""Config, model and design files after a trip through an editor or a spreadsheet."""

import csv
import io

import pytest

from fxdetect.errors import FxdetectWarning, InputError
from fxdetect.io.config import read_config
from fxdetect.io.documents import read_document, write_document
from tests.io.support import saved

CONFIG = '# réglages\nwindow_s = 1.5\nbandpass_hz = [1, 70]\nlabel = "µ"\nrefit = true\n'
SETTINGS = {"window_s": 1.5, "bandpass_hz": [1, 70], "label": "µ", "refit": True}


def through_a_spreadsheet(text):
    out = io.StringIO()
    csv.writer(out, delimiter=";").writerows([line, ""] for line in text.splitlines())
    return out.getvalue().encode("cp1252")


TRIPS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16, big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "Windows code page": lambda text: text.replace("\n", "\r\n\r\n").encode("cp1252"),
    "curly quotes": lambda text: text.replace('"µ"', "\u201cµ\u201d"),
    "spreadsheet": through_a_spreadsheet,
}


@pytest.mark.parametrize("trip", TRIPS)
def test_a_config_survives(tmp_path, trip):
    assert read_config(saved(tmp_path, "c.toml", TRIPS[trip](CONFIG))) == SETTINGS


@pytest.mark.parametrize("trip", TRIPS)
def test_a_model_survives(tmp_path, trip):
    write_document(tmp_path / "m.json", "model", "seizure", SETTINGS)
    path = saved(tmp_path, "m.json", TRIPS[trip]((tmp_path / "m.json").read_text(encoding="utf-8")))
    assert read_document(path) == ("model", "seizure", SETTINGS)


def test_letter_case_and_a_decimal_comma_do_not_matter_in_a_config(tmp_path):
    text = CONFIG.replace("window_s = 1.5", "Window_S = 1,5").replace("true", "TRUE")
    assert read_config(saved(tmp_path, "c.toml", text)) == SETTINGS


@pytest.mark.parametrize(
    ("text", "message"), [("a = 1\nb = 1,500\n", "line 2.*b = 1,500"), ("a = 1\nA = 2", "twice")]
)
def test_a_doubtful_config_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_config(saved(tmp_path, "c.toml", text))


def test_a_key_given_twice_in_a_design_is_refused(tmp_path):
    with pytest.raises(InputError, match="'bits' is given twice"):
        read_document(saved(tmp_path, "d.json", '{"format": "fxdetect design", "bits": 8, "bits": 9}'))


def test_no_flag_is_offered_for_the_code_page_of_a_config(tmp_path):
    with pytest.warns(FxdetectWarning, match="Windows-1252; save it as UTF-8$"):
        read_config(saved(tmp_path, "c.toml", 'label = "приступ"', "cp1251"))
