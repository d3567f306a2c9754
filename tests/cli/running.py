import json
import subprocess
import sys
from pathlib import Path

from typer.testing import CliRunner

from echocancel.cli import app

SAMPLES = Path(__file__).parents[2] / "samples"
MIC, REFERENCE = SAMPLES / "farend_mic.wav", SAMPLES / "farend_lpb.wav"
PROGRAM = [sys.executable, "-m", "echocancel"]


def invoke(*arguments):
    """In this process, which is quick."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def figures(*arguments):
    return json.loads(invoke(*arguments, "--json").stdout)


def run(*arguments, **more):
    """As a user would."""
    command = [*PROGRAM, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **more)


def assert_one_message(result, text):
    assert result.returncode != 0
    assert text in result.stderr
    assert "Traceback" not in result.stderr
