"""More cores or a cluster change no result, and an interrupt leaves nothing half done."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from fxdetect import workers
from fxdetect._util.parallel import map_work
from fxdetect.errors import flags_named, option
from tests.cli.conftest import SMALL

WORK = (
    f"train corpus -o m.json {SMALL}",
    "size m.json corpus -o d.json --state-bits 18 --coefficient-bits 14 --feature-bits 28",
    "detect d.json corpus -o e.tsv",
    "evaluate d.json corpus --json",
    "verify d.json corpus --json",
)


def everything(fxdetect, flags):
    outcomes = [fxdetect(f"{line} {flags}") for line in WORK]
    assert [outcome.status for outcome in outcomes] == [0] * len(WORK), outcomes
    return [outcome.out for outcome in outcomes], [
        Path(name).read_text() for name in ("m.json", "d.json", "e.tsv")
    ]


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(
        **options, silence_logs=60, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}
    ) as running:
        yield running


@pytest.mark.slow
def test_cores_and_a_cluster_give_the_results_of_one_thread(fxdetect, cluster):
    alone = everything(fxdetect, "--jobs 1")
    assert everything(fxdetect, "--jobs 3") == alone
    assert everything(fxdetect, f"--scheduler {cluster.scheduler_address}") == alone
    assert cluster.scheduler.n_tasks > 3 * len(WORK)


def test_a_workers_warnings_and_refusals_reach_the_user(fxdetect, cluster):
    done = fxdetect(f"detect model.json corpus --unit mV -o e.tsv --scheduler {cluster.scheduler_address}")
    assert done.err.count("were clipped") == 3


def test_a_worker_names_an_option_as_the_user_would_give_it(cluster):
    with workers(scheduler=cluster.scheduler_address):
        with flags_named(frozenset()):
            assert map_work(option, ["step_s"]) == ["--step"]
        assert map_work(option, ["step_s"]) == ["step_s"]


def square_but_die_once(task):
    number, marker = task
    if number == 3 and not marker.exists():
        marker.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return number**2


def test_the_work_of_a_killed_worker_is_done_by_another(cluster, tmp_path):
    with workers(scheduler=cluster.scheduler_address):
        assert map_work(square_but_die_once, [(n, tmp_path / "died") for n in range(6)]) == [
            0,
            1,
            4,
            9,
            16,
            25,
        ]
    assert (tmp_path / "died").exists()


def test_ctrl_c_stops_a_build_and_leaves_no_file(prepared, tmp_path):
    command = [
        sys.executable,
        "-m",
        "fxdetect",
        "build",
        prepared / "corpus",
        "-o",
        tmp_path / "out",
        "--jobs",
        "2",
    ]
    # A shell may have started the tests with Ctrl-C ignored.
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=restore) as process:
        next(line for line in process.stderr if line.startswith("sizing"))
        process.send_signal(signal.SIGINT)
        assert process.stderr.read().splitlines()[-1] == "error: interrupted"
    assert process.returncode == 130
    assert not list(tmp_path.iterdir())
