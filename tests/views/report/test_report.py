import base64
import os
import re
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from fxdetect import eventnet, seizure
from fxdetect.datapath.precision import Assessment, Check
from fxdetect.detector.observation import Observation
from fxdetect.eventnet.floating.model import History, architecture_of
from fxdetect.eventnet.floating.weights import StoredTensor
from fxdetect.fixed.format import Format
from fxdetect.registry import detector_named
from fxdetect.signals.acquisition import Acquisition
from fxdetect.verification.results import ChipCost, Run, TargetResult, Verification
from fxdetect.views import write_report
from fxdetect.views.report.data_path import stages_of
from fxdetect.views.report.design_figures import filter_table
from fxdetect.views.report.verdict import key_figures, verdict_of
from tests.designs import design_of, model_of
from tests.views.looking import AWKWARD

COST = ChipCost(
    unit="sample",
    instructions=163.3,
    single_frame_instructions=724.2,
    call_frames=51,
    worst_call=8660,
    mean_clock_hz=42e3,
    clock_hz=43e3,
    flash_bytes=5894,
    ram_bytes=480,
    stack_bytes=868,
)


def verification_of(design, **changes):
    """A made-up result on one chip, which passes unless changed."""
    run = Run(name=AWKWARD, is_recording=True, seconds=240, seconds_run=100, seconds_traced=50, alarms=2)
    figures = {"values_compared": 1000, "mismatches": 0, "failure": None, "unseen_nodes": (), **changes}
    target = TargetResult(
        name="cortex-m4", built_by="cc", mismatch=None, runs=(run,), cost=COST, state_compared=True, **figures
    )
    return Verification(design_id=design.id, subject="the generated firmware", targets={"cortex-m4": target})


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.rows = [], [], []
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, text):
        inside = self.tags[-1][0] if self.tags else ""
        if text.strip() and inside not in ("style", "title"):
            self.texts.append(text)
            if inside in ("td", "mark"):
                self.rows[-1].append(text)

    def attributes(self, tag, name):
        return [attributes[name] for found, attributes in self.tags if found == tag]


@pytest.fixture(scope="module")
def report(tmp_path_factory, model, eeg, sizing):
    path = tmp_path_factory.mktemp("report") / "report.html"
    write_report(
        path,
        model=model,
        recordings=[replace(eeg, path=Path("<script>alert(1)<\udcff.edf"))],
        evaluations={
            "model": seizure.evaluate(model, [eeg]),
            "design": seizure.evaluate(sizing.design, [eeg]),
        },
        sizing=sizing,
        verification=verification_of(sizing.design),
    )
    return path


def test_it_opens_with_the_verdict_and_holds_every_section(report):
    page = Page(report)
    assert page.texts[0] == "Verified bit for bit, and proven free of overflow"
    sections = ["data-path", "nodes", "filters", "detection", "word-length-search", "firmware", "inputs"]
    assert page.attributes("section", "id") == sections
    assert page.attributes("a", "href") == [f"#{name}" for name in sections]


def test_it_needs_no_other_file(report):
    page = Page(report)
    assert not {tag for tag, _ in page.tags} & {"script", "link", "iframe", "object"}
    assert not re.search(r"url\(|@import|https?:", report.read_text("utf-8"))
    images = [
        base64.b64decode(re.fullmatch(r"data:image/.+;base64,(.+)", s)[1])
        for s in page.attributes("img", "src")
    ]
    assert [image[1:4] for image in images] == [b"?xm", b"PNG", b"PNG", b"?xm", b"?xm", b"?xm"]


def test_users_text_stays_text(report):
    page, source = Page(report), report.read_text("utf-8")
    assert AWKWARD in [row[0] for row in page.rows if row]
    assert "<script>alert(1)<?.edf" in page.texts
    assert "<b>=1+1" not in source
    assert "<script" not in source


def test_every_node_has_its_format_and_the_chip_its_figures(report, sizing):
    rows = Page(report).rows
    for name, node in sizing.design.nodes.items():
        assert [name, str(node.format)] in [row[:2] for row in rows]
    for figure in ("163.3", "8,660", "43", "5,894", "480", "868"):
        assert [figure] in [row[1:] for row in rows]
    assert any("100.0 of 240.0" in row for row in rows)


def test_chromium_shows_the_verdict_on_top_and_draws_the_figures(report, tool, tmp_path):
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync window-size=1200,3200"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    places = [f"--user-data-dir={tmp_path / 'profile'}", f"--screenshot={tmp_path / 'page.png'}"]
    command = [tool("chromium"), *(f"--{flag}" for flag in flags.split()), *places, report.as_uri()]
    subprocess.run(command, check=True, capture_output=True, timeout=180)
    with Image.open(tmp_path / "page.png") as shot:
        picture = np.asarray(shot.convert("RGB"))
    assert (picture[:100] == (0x00, 0x69, 0x4D)).all(axis=2).sum() > 1000  # the green of a pass
    assert (picture[1000:] == (0xE6, 0x9F, 0x00)).all(axis=2).sum() > 1000  # the strip over a seizure


@pytest.mark.parametrize(
    "changes",
    [{"mismatches": 1}, {"failure": "it crashed"}, {"values_compared": 0}],
    ids=lambda c: next(iter(c)),
)
def test_firmware_that_did_not_pass_is_a_failure_and_shows_off_no_figures(sizing, changes):
    failed = verification_of(sizing.design, **changes)
    verdict = verdict_of(sizing, failed)
    assert (verdict.state, verdict.headline) == ("failed", "Failed: the firmware did not pass on cortex-m4")
    assert len(key_figures(sizing, failed)) == 1


def test_nothing_is_verified_without_a_whole_verification_of_this_design(sizing):
    passed = verification_of(sizing.design)
    assert verdict_of(sizing, None).headline == "Proven free of overflow, but not verified"
    assert verdict_of(sizing, replace(passed, targets={})).state == "failed"
    assert "another design" in verdict_of(sizing, replace(passed, design_id=1)).headline
    blind = verification_of(sizing.design, unseen_nodes=("power",))
    assert verdict_of(sizing, blind).headline.startswith("Verified on the nodes that could be seen")


def test_a_design_that_can_overflow_is_not_called_proven(sizing):
    formats = {**sizing.design.formats, "score": Format(bits=2, fraction=8)}
    narrow = replace(sizing, design=replace(sizing.design, formats=formats))
    verdict = verdict_of(narrow, verification_of(narrow.design))
    assert (verdict.state, verdict.headline) == (
        "open",
        "Verified bit for bit, but not proven free of overflow",
    )
    assert re.search(r"overflow 1 of .* [1-9]\d* values overflowed", verdict.findings[1].detail)


def test_an_overflow_that_was_seen_outweighs_the_proof(sizing):
    contradicted = replace(sizing)
    vars(contradicted)["observations"] = {"score": Observation(None, 1, None)}
    assert (
        verdict_of(contradicted, verification_of(sizing.design)).headline == "Failed: a node left its range"
    )


def test_a_broken_constraint_is_a_failure_even_if_the_firmware_matches(sizing):
    broken = replace(sizing, assessment=Assessment((Check("power", "tolerance", 2, "it is 4 % off"),)))
    verdict = verdict_of(broken, verification_of(sizing.design))
    assert verdict.headline == "Failed: the design breaks a constraint"
    assert verdict.findings[-1].detail == "Node power fails the tolerance check: it is 4 % off."


def test_the_diagram_has_each_node_once_and_lines_the_features_up(sizing):
    stages = stages_of(sizing.design.nodes)
    assert [[row.name for row in rows] for rows in stages] == [
        [""],
        ["guard"],
        ["bandpass"],
        ["line_length", "power"],
        [""],
    ]
    drawn = [box[1].name for rows in stages for row in rows for box in row.boxes if box]
    assert drawn == list(sizing.design.nodes)
    line_length, power = ([box and box[0] for box in row.boxes] for row in stages[3])
    assert power == [None if name == "edge" else name for name in line_length]


def test_the_filter_table_measures_the_quantised_filter(sizing):
    (response,) = sizing.design.filters()
    ideal, halved = np.array([[1, 0, 0, 1, 0, 0.81]]), np.array([[0.5, 0, 0, 1, 0, 0.81]])
    (row,) = filter_table([replace(response, ideal=ideal, quantised=halved)], 64).rows
    assert row == ("bandpass", "1 to 25", "1", "6", "0.900000", "0.900000")


def test_a_model_of_23_channels_alone_claims_nothing(tmp_path, model):
    recording = seizure.synthetic_recording(fs=64, channels=23, duration_s=45)
    wide = seizure.SeizureModel.untrained(Acquisition.of([recording]), model.settings)
    write_report(tmp_path / "r.html", model=wide, recordings=recording, evaluations={})
    page = Page(tmp_path / "r.html")
    assert page.texts[0] == "A floating-point model only"
    assert not re.search("verified|proven", " ".join(page.texts), re.IGNORECASE)
    assert set(recording.channel_names) <= set(page.texts)


def test_a_classifier_is_reported_with_its_own_measures(tmp_path, classifier, artifacts):
    evaluation = detector_named("arsvm").evaluate(classifier, [artifacts])
    write_report(
        tmp_path / "r.html", model=classifier, recordings=[artifacts], evaluations={"model": evaluation}
    )
    page = Page(tmp_path / "r.html")
    assert evaluation.summary() in " ".join(page.texts)
    assert "total agreement" in page.texts


def test_a_network_is_reported_with_its_training_and_no_firmware(tmp_path):
    pytest.importorskip("torch", reason="needs the neural extra")
    recording = eventnet.synthetic_recording(duration_s=60)
    chosen = {"width": 2, "depth": 2, "output_stride": 4, "highpass_hz": 0.1, "max_duration_s": 2.0}
    settings = eventnet.EventNetSettings(classes=(recording.events[0].label,), **chosen)
    shapes = architecture_of(settings).shapes(2)
    network = eventnet.EventNetModel(
        acquisition=Acquisition.of([recording]),
        settings=settings,
        threshold=0.5,
        offsets=[0],
        scales=[1000],
        history=History(training_loss=(2, 1), kept_epoch=2),
        weights={name: StoredTensor.of(np.full(shape, 0.01)) for name, shape in shapes.items()},
    )
    evaluations = {"model": eventnet.evaluate(network, [recording])}
    write_report(tmp_path / "r.html", model=network, recordings=[recording], evaluations=evaluations)
    page = Page(tmp_path / "r.html")
    assert page.attributes("section", "id") == ["training", "detection", "inputs"]
    assert not re.search("verified|proven", " ".join(page.texts), re.IGNORECASE)


def test_the_limiter_is_drawn_between_the_sections_that_it_lies_between():
    nodes = design_of(model_of(signal_range=500, features=("power",))).nodes
    (row,) = (row for stage in stages_of(nodes) for row in stage if row.name == "bandpass")
    assert [part for part, _ in row.boxes] == ["s1", "limiter", "s2", "s3"]
