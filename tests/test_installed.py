"""The package as users get it: installed outside the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def pip(*arguments):
    offline = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([sys.executable, "-m", "pip", *arguments, *offline], check=True)


def python_in(site, *arguments):
    """Runs with `site` ahead of the checkout's own installation."""
    environment = os.environ | {"PYTHONPATH": str(site)}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=site.parent, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_is_self_contained(site):
    where = "import coupler, coupler_hydro, coupler.study.bundled as b; "
    where += "print(coupler.__file__, coupler_hydro.__file__, b.find_study('douro'), sep='\\n')"
    assert all(Path(path).is_relative_to(site) for path in python_in(site, "-c", where).splitlines())
    assert not {"plugins", "configs", "tests"} & {path.name for path in site.iterdir()}


@pytest.mark.long
def test_douro_converges_from_a_built_wheel(tmp_path):
    pip("wheel", ROOT, "--wheel-dir", tmp_path)
    pip("install", *tmp_path.glob("*.whl"), "--target", tmp_path / "site")
    assert_is_self_contained(tmp_path / "site")
    line = ("-m", "coupler", "run", "douro-history", "--set", "coupling.years=2")
    assert "1 of 1 scenarios converged" in python_in(tmp_path / "site", *line)
    assert (tmp_path / "results" / "douro-history" / "report.html").is_file()


def test_a_git_url_installs_the_models_and_studies(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this copy is not a git checkout")
    pip("install", f"git+{ROOT.as_uri()}", "--target", tmp_path / "site")
    assert_is_self_contained(tmp_path / "site")
    assert "No problems found" in python_in(tmp_path / "site", "-m", "coupler", "check", "murcia")
