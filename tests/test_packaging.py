"""An installed fxdetect works away from its checkout. Its dependencies are borrowed from this environment."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files_in(folder):
    return {
        p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file() and p.suffix != ".pyc"
    }


@pytest.mark.slow
def test_a_wheel_and_an_install_from_git_are_the_same_and_run_the_demo(tmp_path, tool):
    pytest.importorskip("hatchling", reason="needs the test extra")
    checkout, git = (
        tmp_path / "checkout",
        (tool("git"), "-c", "user.name=test", "-c", "user.email=test@example.org"),
    )
    shutil.copytree(
        ROOT,
        checkout,
        ignore=shutil.ignore_patterns(".venv", ".git", ".*_cache", "__pycache__", "demo", "tests"),
    )
    for step in (("init",), ("add", "."), ("commit", "-m", "Test")):
        run(*git, *step, cwd=checkout)
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, checkout)
    install = (
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
    )
    run(*install, tmp_path / "from_wheel", *tmp_path.glob("*.whl"))
    run(*install, tmp_path / "from_git", f"git+{checkout.as_uri()}")
    shutil.rmtree(checkout)
    assert files_in(tmp_path / "from_git/fxdetect") == files_in(tmp_path / "from_wheel/fxdetect")
    # The packages find their public names in these, at run time.
    stubs = {path.relative_to(ROOT / "fxdetect") for path in ROOT.glob("fxdetect/**/*.pyi")}
    assert stubs
    assert stubs <= files_in(tmp_path / "from_wheel/fxdetect").keys()

    program = (
        "import sys, fxdetect.cli; status = fxdetect.cli.main(['demo']);"
        "print(status, fxdetect.__file__, 'torch' in sys.modules)"
    )
    said = run(
        sys.executable,
        "-c",
        program,
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "from_wheel")},
    )
    assert said.splitlines()[-1] == f"0 {tmp_path / 'from_wheel/fxdetect/__init__.py'} False"
    assert "3 of 3 seizures" in said
    assert "host, cortex-m0plus, cortex-m4, rv32imc: 0 mismatches" in said
