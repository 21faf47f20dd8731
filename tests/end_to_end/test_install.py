"""The built wheel, away from the checkout. Its dependencies come from the environment that runs the tests."""

import json
import os
import subprocess
import sys
import zipfile

from tests.support.commands import CHECKOUT
from valueadded.catalog import CATALOG


def test_the_demo_runs_from_a_wheel(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, CHECKOUT], check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "installed")

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "installed")}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done

    assert python("-c", "import valueadded; print(valueadded.__file__)").stdout.startswith(str(tmp_path))
    demo = python("-m", "pipelines", "demo")
    assert f"Open {tmp_path / 'demo' / '2024' / 'reports' / 'index.html'}" in demo.stdout
    assert "Traceback" not in demo.stderr and len(demo.stderr.splitlines()) < 30
    outputs = json.loads((tmp_path / "demo" / "2024" / "manifest.json").read_text(encoding="utf-8"))["outputs"]
    assert {f"{name}.csv" for name in CATALOG.published} <= outputs.keys()
    for suggestion in demo.stdout.split("  valueadded ")[1:3]:
        python("-m", "pipelines", *suggestion.split())
    assert (tmp_path / "handouts" / "2024" / "board.html").is_file() and (tmp_path / "appeal.html").is_file()
