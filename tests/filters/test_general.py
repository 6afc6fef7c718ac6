import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io, signal

from fxdetect.errors import InputError
from fxdetect.filters.butterworth import butterworth
from fxdetect.filters.float_cascade import FloatCascade
from fxdetect.filters.gains import impulse_response, worst_case_gains
from fxdetect.filters.general import from_rows, with_notch
from fxdetect.filters.sections import Section, sos
from fxdetect.filters.stages import HalfBand
from fxdetect.seizure import SeizureSettings
from tests.designs import drawn_rows

ELLIPTIC = signal.ellip(4, 1, 40, (2, 40), "bandpass", fs=256, output="sos")
HALF_BAND = np.array([-1, 0, 9, 16, 9, 0, -1]) / 32


def response(rows):
    return signal.sosfreqz(rows, 2048)[1]


@pytest.mark.parametrize(("hertz", "fs"), [(50, 256), (60, 240), (60, 2000)])
def test_the_notch_is_scipys_with_a_width_of_4_hz(hertz, fs):
    bandpass = butterworth((1, 70), fs, 6)
    theirs = [*sos(bandpass), np.concatenate(signal.iirnotch(hertz, hertz / 4, fs))]
    np.testing.assert_allclose(response(sos(with_notch(bandpass, hertz, fs))), response(theirs), atol=1e-9)


@settings(max_examples=25)
@given(drawn_rows(256.0), st.floats(0.01, 100))
def test_ordered_and_scaled_rows_are_the_same_filter(rows, a0):
    ours = from_rows(tuple(tuple(a0 * value for value in row) for row in rows))
    np.testing.assert_allclose(response(sos(ours)), response(rows), atol=1e-6)


def test_sixteen_sections_are_ordered_without_trying_every_order():
    rows = signal.cheby2(16, 60, (5, 60), "bandpass", fs=256, output="sos")
    np.testing.assert_allclose(response(sos(from_rows(tuple(map(tuple, rows))))), response(rows), atol=1e-6)


def test_a_filter_with_a_gain_at_dc_starts_in_its_steady_state():
    x = 900 + np.random.default_rng(0).normal(size=(1, 400))
    wanted = signal.sosfilt(ELLIPTIC, x[0], zi=signal.sosfilt_zi(ELLIPTIC) * x[0, 0])[0]
    cascade = FloatCascade(from_rows(tuple(map(tuple, ELLIPTIC))), 1)
    ours = np.hstack([cascade.process(piece) for piece in np.split(x, [0, 7], axis=1)])
    np.testing.assert_allclose(ours[0], wanted, atol=1e-8)


@given(st.lists(st.integers(0, 60), max_size=5))
def test_a_half_band_keeps_the_even_samples_of_a_convolution_however_the_input_is_cut(cuts):
    x = np.random.default_rng(0).normal(size=60)
    wanted = np.convolve(np.concatenate([[x[0]] * 6, x]), HALF_BAND, "valid")[::2]
    cascade = FloatCascade([HalfBand()], 1)
    ours = np.hstack([cascade.process(piece[None]) for piece in np.split(x, sorted(cuts))])
    np.testing.assert_allclose(ours[0], wanted, atol=1e-12)


def test_the_worst_case_gain_through_half_bands_is_what_single_impulses_add_up_to():
    slow, fast = Section((1, 0, -1), 0.1, -1.5, 0.8), Section((1, -1, 0), 1.0, -0.5, 0.0)
    y = signal.sosfilt(sos([fast]), np.eye(1201), axis=1)
    for _ in range(2):
        y = signal.lfilter(HALF_BAND, 1, y, axis=1)[:, ::2]
    last = signal.sosfilt(sos([slow]), y, axis=1)[::-1, -1]
    path = (fast, HalfBand(), HalfBand(), slow)
    np.testing.assert_allclose(impulse_response(path)[:600], last[:600], atol=1e-12)
    assert np.abs(last).sum() < sum(worst_case_gains(path)) < 1.0001 * np.abs(last).sum()


WRITERS = {
    "savetxt.txt": lambda path: np.savetxt(path, ELLIPTIC, header="b0 b1 b2 a0 a1 a2"),
    "writematrix.csv": lambda path: np.savetxt(path, ELLIPTIC, delimiter=","),
    "headed.csv": lambda path: np.savetxt(
        path, ELLIPTIC, delimiter=";", header="b0;b1;b2;a0;a1;a2", comments=""
    ),
    "pasted.m": lambda path: path.write_text(
        f"sos = [{'; '.join(' '.join(map(repr, row)) for row in ELLIPTIC.tolist())}]; % mine"
    ),
    "saved.npy": lambda path: np.save(path, ELLIPTIC),
    "exported.mat": lambda path: io.savemat(
        path, {"SOS": ELLIPTIC * [2, 2, 2, 1, 1, 1], "G": [0.5] * 4 + [1]}
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_sections_are_read_as_scipy_and_matlab_write_them(name, tmp_path):
    WRITERS[name](tmp_path / name)
    np.testing.assert_allclose(
        response(SeizureSettings(sos=tmp_path / name).sos), response(ELLIPTIC), atol=1e-12
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 0 -1 1 -1.9 0.95\n1 0 -1 1 -2.1 1.2", "section 2 is unstable"),
        ("1 0 -1 1 -1.99999 0.999991", "radius 0.99999"),
        ("1 0 -1 1 -1.9", "line 1 has 5 numbers"),
        ("1,5 0 -1,5 1 -1,9 0,95", "line 1 has 10 numbers"),
        ("1 0 -1 0 1 0", "an a0 of 0"),
        ("0 0 0 1 0 0", "a numerator of 0"),
        ("1 0 nan 1 0 0", "finite"),
        ("1e-30 0 0 1 0 0", "peak gain"),
        ("1 0 0 1 0 0\n" * 17, "1 to 16 rows"),
        ("# nothing", "holds no sections"),
        ("one two", "is not numbers"),
    ],
)
def test_a_bad_file_of_sections_gets_one_line_with_its_name(text, cause, tmp_path):
    (tmp_path / "mine.sos").write_text(text)
    with pytest.raises(InputError, match=rf"^[^\n]*mine\.sos: [^\n]*{cause}[^\n]*$"):
        SeizureSettings(sos=str(tmp_path / "mine.sos"))
