"""Files that a released version wrote must open whole, and mean the same, in every later one.

They were trained on synthetic recordings. Never rewrite them: a new format version gets a new folder.
"""

import json
import zlib
from pathlib import Path

import numpy as np
import pytest

import fxdetect
from fxdetect._util.schema import to_plain
from fxdetect.io import versions
from fxdetect.io.documents import read_document

FOLDER = Path(__file__).parent

# A design's id, which its firmware carries, and a checksum of every node's values, as they were on release.
DESIGNS = {
    "version_1/arsvm_design.json": (0x1E23B07C, 0x4F630C73),
    "version_1/seizure_design.json": (0x74D7373F, 0x8727DFC4),
    "version_2/arsvm_design.json": (0x1E23B07C, 0x4F630C73),
    "version_2/ratio_design.json": (0xC2DFD815, 0xAB558835),
    "version_2/vote_design.json": (0x17EE8814, 0x2804487E),
}


def holds(now, then):
    """A later version may add keys, and must keep every value."""
    if isinstance(then, dict):
        return all(key == "format_version" or holds(now[key], value) for key, value in then.items())
    return now == then


def checksum(design):
    time, lane = np.arange(20_000), np.arange(len(design.acquisition.channels))[:, None]
    counts = ((time * time * 31 + lane * 977) % 2003 - 1001) // np.where(time // 4000 == 3, 1, 40)
    values = design.simulator(design.nodes).process(counts)
    return zlib.crc32(b"".join(values[name].astype("<i8").tobytes() for name in sorted(design.formats)))


@pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("version_*/*.json")), ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_a_released_file_opens_whole(path, tmp_path):
    fxdetect.load(path).save(tmp_path / "again.json")
    assert holds(*(json.loads(file.read_text()) for file in (tmp_path / "again.json", path)))


@pytest.mark.parametrize("name", DESIGNS)
def test_a_released_design_keeps_its_id_and_its_bits(name):
    design = fxdetect.load(FOLDER / name)
    assert (design.id, checksum(design)) == DESIGNS[name]


@pytest.mark.parametrize("name", DESIGNS)
def test_every_field_is_listed_in_a_format_version(name):
    design = fxdetect.load(FOLDER / name)
    assert versions.unlisted_fields(to_plain(design), design.kind) == set()


@pytest.mark.parametrize("name", DESIGNS)
def test_a_field_that_nobody_listed_leaves_the_id_alone(name):
    design = fxdetect.load(FOLDER / name)
    plain = to_plain(design)
    for table in (plain, plain["model"], plain["model"]["settings"], *plain["formats"].values()):
        table["new"] = True
    assert versions.design_id(plain, design.kind) == DESIGNS[name][0]
    assert versions.unlisted_fields(plain, design.kind) == {
        "new",
        "model.new",
        "model.settings.new",
        "formats.*.new",
    }


def test_an_added_field_takes_its_old_value_and_enters_the_id_only_with_another(monkeypatch):
    monkeypatch.setitem(versions.ADDED, 99, {"seizure": {"model.settings.new": False}})
    name = "version_1/seizure_design.json"
    _, kind, content = read_document(FOLDER / name)
    assert content["model"]["settings"]["new"] is False
    assert read_document(FOLDER / "version_1/seizure_model.json")[2]["settings"]["new"] is False
    assert versions.design_id(content, kind) == DESIGNS[name][0]
    content["model"]["settings"]["new"] = True
    assert versions.design_id(content, kind) != DESIGNS[name][0]


def test_a_released_band_may_have_the_name_of_a_later_feature(tmp_path):
    text = (FOLDER / "version_1/seizure_design.json").read_text()
    (tmp_path / "design.json").write_text(text.replace("theta", "area"))
    renamed, original = (
        fxdetect.load(tmp_path / "design.json"),
        fxdetect.load(FOLDER / "version_1/seizure_design.json"),
    )
    assert renamed.nodes["area.s3"].bound == original.nodes["theta.s3"].bound


def test_released_hardware_keeps_its_id_and_its_parameter_block():
    design = fxdetect.load(FOLDER / "version_2/ratio_design.json")
    again = fxdetect.program(design, fxdetect.load(FOLDER / "version_2/ratio_model.json")).design
    assert design.hardware_id == 0xD6A06A63
    assert again.parameter_block() == (FOLDER / "version_2/ratio_design.bin").read_bytes()


@pytest.mark.slow
def test_released_programmable_firmware_verifies_with_new_parameters():
    patient = fxdetect.program(fxdetect.load(FOLDER / "version_2/ratio_design.json"), hold_s=9).design
    found = fxdetect.verify(patient, firmware=FOLDER / "version_2_firmware")
    assert found.passed, found.summary()
