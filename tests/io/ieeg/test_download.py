import hashlib
import threading
from datetime import datetime

import edfio
import numpy as np
import pytest

from fxdetect.cli import main
from fxdetect.errors import InputError
from fxdetect.events import Event
from fxdetect.io import download, read_recording, write_edf
from fxdetect.io.ieeg import client
from fxdetect.signals.acquisition import Acquisition
from tests.io.portal import GAP, PASSWORD, STUDY, USER, Portal
from tests.io.support import triples

FACTORS = np.array([[0.5], [1.0], [1.5]])
SAMPLES = "getUnscaledTimeSeriesSetBinaryRaw"


@pytest.fixture
def portal(monkeypatch):
    monkeypatch.setattr(client, "_PAUSES_S", (0, 0, 0, 0))
    with Portal() as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.closing.set()
        server.shutdown()
        thread.join()


@pytest.fixture
def fetch(portal, tmp_path):
    def fetch(study=STUDY, **options):
        options = {"user": USER, "password": PASSWORD, "base_url": portal.url} | options
        download(study, tmp_path / "a.edf", **options)
        return read_recording(tmp_path / "a.edf")

    return fetch


def test_a_whole_study_arrives_count_for_count(portal, fetch, tmp_path):
    recording = fetch(unit="uV")
    assert (recording.fs, recording.units, recording.start_time) == (256, ["uV"] * 3, datetime(2000, 1, 1))
    assert np.array_equal(recording.data, portal.counts * FACTORS)
    assert np.array_equal(edfio.read_edf(tmp_path / "a.edf").signals[2].digital[:2600], portal.counts[2])
    assert [path.name for path in tmp_path.iterdir()] == ["a.edf"]


@pytest.mark.parametrize("fs", [256.0, 499.907])
def test_chosen_channels_and_a_span_arrive_in_requests_that_the_server_accepts(portal, fetch, fs):
    portal.fs, portal.most_values = fs, 300
    portal.layers = {"a": [("Seizure", 2_000_000, 2_500_000), ("early", 0, 0)]}
    recording = fetch(channels=["lt2", "LT0"], span=(1.01, 5))
    first, stop = round(1.01 * fs), round(5 * fs)
    assert recording.channel_names == ["LT2", "LT0"]
    assert np.array_equal(recording.data, (portal.counts * FACTORS)[[2, 0], first:stop])
    assert triples(recording.events) == [(round(2 - first / fs, 6), 0.5, "Seizure")]


def test_annotations_are_paged_through_in_every_layer(portal, fetch):
    portal.layers = {
        "spikes & more": [("spike", i * 100_000, i * 100_000) for i in range(15)],
        "b": [("sz", 9, 9)],
    }
    assert sorted(event.onset for event in fetch().events) == sorted([9e-6] + [i / 10 for i in range(15)])


def test_gaps_become_missing_samples_and_do_not_shorten_the_study(portal, fetch):
    portal.counts[:, 256:512] = portal.counts[1, 2590:] = GAP
    np.testing.assert_array_equal(
        fetch().data, np.where(portal.counts == GAP, np.nan, portal.counts * FACTORS)
    )


def test_a_busy_silent_or_interrupted_server_is_tried_again(portal, fetch):
    portal.mishaps = [503, "silence", "cut"]
    assert np.array_equal(fetch(timeout_s=0.5).data, portal.counts * FACTORS)
    assert not portal.mishaps


@pytest.mark.parametrize(
    ("mishaps", "message", "requests"),
    [([503] * 9, "failed 5 times", 5), ([302], "HTTP 302", 1), (["miscount"], "cannot be understood", 1)],
)
def test_a_failure_is_bounded_and_leaves_the_old_file_alone(
    portal, fetch, tmp_path, mishaps, message, requests
):
    (tmp_path / "a.edf").write_text("old")
    portal.mishaps = list(mishaps)
    with pytest.raises(InputError, match=message):
        fetch()
    assert portal.requests[3:] == [SAMPLES] * requests
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_server_that_finds_everything_too_large_is_given_up_on(portal, fetch):
    portal.most_values = 0
    with pytest.raises(InputError, match="even the smallest"):
        fetch()
    assert portal.requests.count(SAMPLES) < 20


def test_an_unknown_study_or_channel_is_named(fetch):
    with pytest.raises(InputError, match="Other: there is no study"):
        fetch("Other")
    with pytest.raises(InputError, match="no channel 'Cz'; it has 'LT0'"):
        fetch(channels=["Cz"])


def test_the_password_is_never_shown_or_stored(portal, fetch, tmp_path, notes):
    with pytest.raises(InputError, match="not accepted") as refused:
        fetch(password=PASSWORD + "x")
    assert len(portal.requests) == 1
    fetch()
    seen = (str(refused.value) + notes.text).encode() + (tmp_path / "a.edf").read_bytes()
    for password in (PASSWORD.encode(), PASSWORD.encode() + b"x"):
        assert password not in seen
        assert hashlib.md5(password).hexdigest().encode() not in seen


def test_a_password_in_the_url_is_refused_unshown_before_any_request(portal, fetch):
    with pytest.raises(InputError, match="hold no user or password") as refused:
        fetch(base_url=portal.url.replace("//", "//ada:secret@"))
    assert "secret" not in str(refused.value)
    assert not portal.requests


def test_a_wrong_clock_is_named(portal, fetch):
    portal.ahead_s = 3600
    with pytest.raises(InputError, match="clock wrong; set its date and time"):
        fetch()


def test_a_study_at_a_fractional_rate_can_be_downsampled(portal, fetch, tmp_path):
    portal.fs = 499.906994
    fetch()
    third = read_recording(tmp_path / "a.edf", downsample=3)
    assert (third.fs, third.n_samples) == (pytest.approx(499.906994 / 3, rel=1e-8), 867)
    with pytest.raises(InputError, match="downsample=3"):
        Acquisition.of([third]).match(fetch())


def test_the_command_replaces_its_own_file_and_no_other(portal, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("IEEG_PASSWORD", PASSWORD)
    path = tmp_path / "a.edf"
    line = ["download", STUDY, "--user", USER, "--base-url", portal.url, "-o", str(path)]
    assert (main(line), main([*line, "--span", "0:2"]), read_recording(path).duration) == (0, 0, 2)
    write_edf(path, read_recording(path).with_events([Event(1, 0, "mine")]))
    assert (main(line), "give --force" in capsys.readouterr().err) == (2, True)
    assert (main([*line, "--force"]), read_recording(path).n_samples) == (0, 2600)
