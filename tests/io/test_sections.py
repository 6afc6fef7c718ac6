"""Files of second-order sections after a trip through a spreadsheet."""

import pytest

from fxdetect.errors import InputError
from fxdetect.io.sections import read_sections
from tests.io.support import saved

CLEAN = "b0,b1,b2,a0,a1,a2\n0.25,0.5,0.25,1,-1.143,0.4128\n1,-2,1,1,-1.911,0.915\n"
ROWS = [[0.25, 0.5, 0.25, 1, -1.143, 0.4128], [1, -2, 1, 1, -1.911, 0.915]]
SAVINGS = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "minus signs": CLEAN.replace("-", "\u2212"),
    "quotes": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "remarks": CLEAN.replace("\n", " # order (2)\n"),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_sections_saved_any_way_are_the_same(tmp_path, saving):
    assert read_sections(saved(tmp_path, "sos.csv", SAVINGS[saving])).tolist() == ROWS


@pytest.mark.parametrize(("cell", "spoilt"), [("-1.143", "(1.143)"), ("\n0.25", "\n#DIV/0!")])
def test_no_sign_and_no_section_is_lost(tmp_path, cell, spoilt):
    with pytest.raises(InputError, match=r"line 2, .* is not numbers"):
        read_sections(saved(tmp_path, "sos.csv", CLEAN.replace(cell, spoilt)))
