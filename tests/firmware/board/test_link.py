"""Each fault of the link is told from the others, and is neither a pass nor a mismatch."""

import sys
from pathlib import Path

import pytest

from fxdetect import InputError, generate, verify
from fxdetect.cli import main
from tests.firmware.board.bench import FROM, TO, board, drop, extra, hang, in_qemu, noise, reset, unplug

# In a packet: its kind, its length, its head's CRC, its body and its last byte.
PLACES = (0, 4, 9, 20, -1)
FAULTS = [
    *((way, place, noise, rf"\(noise\).* {way} the board") for way in (TO, FROM) for place in PLACES),
    *(
        (way, place, drop, rf"\(dropped byte\).* {way} the board")
        for way in (TO, FROM)
        for place in (0, 4, 20)
    ),
    *((way, 20, extra, rf"\(noise\).* {way} the board") for way in (TO, FROM)),
    *((way, place, reset, r"\(reset\)") for way in (TO, FROM) for place in (0, 20)),
    (TO, 0, hang, r"\(silence\)"),
    (FROM, 20, hang, r"\(silence\)"),
    (FROM, 0, unplug, r"\(unplugged\)"),
]


@pytest.mark.parametrize(("way", "place", "fault", "told"), FAULTS)
def test_each_fault_is_named(design, agent, impatient, way, place, fault, told):
    with board(agent, way, 2, place, fault) as device, pytest.raises(InputError, match=told):
        verify(design, port=device)


@pytest.mark.slow
def test_a_chip_in_qemu_has_its_faults_named_too(design, tmp_path, monkeypatch):
    monkeypatch.setattr("fxdetect.firmware.board.port.TIMEOUT_S", 4.0)
    command = in_qemu(generate(design, tmp_path))
    for fault, told in ((noise, "noise"), (drop, "dropped byte"), (reset, "reset"), (hang, "silence")):
        with board(command, TO, 2, 20, fault) as device, pytest.raises(InputError, match=rf"\({told}\)"):
            verify(design, port=device)


@pytest.mark.parametrize(
    ("program", "told"),
    [
        ("exec cat 3>&1 >/dev/null", r"\(silence\).*runs the agent"),
        ("exec cat", r"\(echo\)"),
        ("while echo Hello; do sleep 0.05; done", r"\(noise\).*115200 baud"),
    ],
)
def test_a_board_without_the_agent_is_no_pass(design, impatient, program, told):
    with board(["sh", "-c", program]) as device, pytest.raises(InputError, match=told):
        verify(design, port=device)


def test_a_board_that_was_left_within_a_packet_is_found_again(design, agent, impatient):
    with board(agent) as device:
        with Path(device).open("wb", buffering=0) as line:
            line.write(b"P\x01\x01\x00\xc8\x00\x00\x00" + bytes(9))
        assert verify(design, port=device, time_limit_s=0.01).passed


def test_a_fault_of_the_link_has_another_exit_status_than_a_mismatch(design, agent, tmp_path, capsys):
    design.save(tmp_path / "design.json")
    with board(agent, FROM, 2, 20, noise) as device:
        assert main(["verify", str(tmp_path / "design.json"), "--port", device]) == 2
    said = capsys.readouterr()
    assert "no verdict" in said.err
    assert not said.out


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"port": "loop://"}, "no serial device"),
        ({"port": __file__}, "is a file"),
        ({"port": "/dev/null"}, "not a terminal"),
        ({"port": "/dev/null", "baud": 0}, "whole number"),
        ({"port": "/dev/null", "time_limit_s": float("nan")}, "more than 0"),
        ({"port": "/dev/null", "elf": "a.elf"}, "takes no `elf`"),
        ({"baud": 9600}, "are for a board"),
    ],
)
def test_what_is_no_local_serial_line_is_refused(design, options, told):
    pytest.importorskip("serial")
    with pytest.raises(InputError, match=told):
        verify(design, **options)


def test_without_pyserial_the_extra_is_named(design, monkeypatch):
    monkeypatch.setitem(sys.modules, "serial", None)
    with pytest.raises(InputError, match=r"fxdetect\[board\].*pyserial"):
        verify(design, port="/dev/null")
