import csv
import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile

import echocancel
from echocancel.filters import names

from ..scenes import RATE, ratio_db
from .running import MIC, REFERENCE, SAMPLES, assert_one_message, figures, invoke, run

PNG = b"\x89PNG"


def test_process_and_erle_agree_with_the_files(tmp_path):
    out, plot, table = (
        tmp_path / f"會議 [bold]$x_$ {name}" for name in ("o.flac", "p.png", "t.csv")
    )
    result = figures("process", MIC, REFERENCE, "-o", out)
    mic, cleaned = (soundfile.read(path)[0] for path in (MIC, out))
    assert result["output"] == str(out)
    assert result["erle_db"] > 35
    assert result["delay_ms"] == pytest.approx(121, abs=3)
    measured = figures("erle", MIC, out, "--start", 1, "--end", 3, "--plot", plot, "--csv", table)
    assert measured["erle_db"] == pytest.approx(ratio_db(mic, cleaned, 1, 3))
    assert plot.read_bytes().startswith(PNG)
    first = next(csv.DictReader(table.read_text().splitlines()))
    assert float(first["erle_db"]) == pytest.approx(ratio_db(mic, cleaned, 1, 1.2), abs=0.01)


def test_one_file_may_hold_both(tmp_path):
    both = np.column_stack([soundfile.read(path)[0] for path in (REFERENCE, MIC)])
    soundfile.write(tmp_path / "both.wav", both, RATE)
    picks = "--mic-channels", 2, "--reference-channels", 1
    assert (
        figures("process", tmp_path / "both.wav", *picks, "-o", tmp_path / "o.wav")["erle_db"] > 35
    )
    assert soundfile.info(tmp_path / "o.wav").channels == 1


def test_a_bad_pair_does_not_stop_a_folder(tmp_path):
    folder = shutil.copytree(SAMPLES, tmp_path / "in")
    (folder / "broken_mic.wav").write_text("no audio")
    shutil.copy(MIC, folder / "broken_lpb.wav")
    shutil.copy(MIC, folder / "lonely_mic.wav")
    result = invoke("process", folder, "-o", tmp_path / "out")
    assert result.exit_code == 1
    assert "Cleaned 4 of 6" in result.stdout
    assert len(list((tmp_path / "out").iterdir())) == 4


def test_two_folders_are_paired_by_name(tmp_path):
    for folder, source in (("mics", MIC), ("references", REFERENCE)):
        (tmp_path / folder).mkdir()
        shutil.copy(source, tmp_path / folder / "call.wav")
    result = figures("process", tmp_path / "mics", tmp_path / "references", "-o", tmp_path / "out")
    assert (result["cleaned"], result["failed"]) == (1, 0)
    assert (tmp_path / "out" / "call.wav").exists()


def test_demo(tmp_path):
    result = figures("demo", "-o", tmp_path / "new")
    assert result["erle_db"] > 25
    assert result["voice_after_db"] > result["voice_before_db"] + 10
    assert len(list((tmp_path / "new").iterdir())) == 4


def test_algorithms_lists_them_all():
    rows = figures("algorithms")["algorithms"]
    assert [row["name"] for row in rows] == list(names())
    assert all(row["source"] and row["parameters"] for row in rows)


def test_help_and_version_load_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "echocancel", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "typer" in imports
    assert not any(name in imports for name in ("numba", "scipy", "matplotlib"))
    assert echocancel.__version__ in run("--version").stdout


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (["process", "missing.wav", REFERENCE, "-o", "o.wav"], "does not exist"),
        (["process", MIC, SAMPLES, "-o", "o.wav"], "is a folder"),
        (["process", MIC, "-o", "o.wav"], "reference is missing"),
        (["process", MIC, REFERENCE, "-o", "o.xyz"], "unknown type"),
        (["process", MIC, REFERENCE, "-o", "no/o.wav"], "Create it first"),
        (["process", MIC, REFERENCE, "-o", "o.wav", "--mode", "x"], "Choose from"),
        (["erle", MIC, MIC, "--start", 99], "Nothing lies between"),
        (["experiment", "nothing", "-o", "o"], "Choose from"),
    ],
)
def test_a_mistake_gives_one_message_and_no_output(tmp_path, arguments, text):
    assert_one_message(run(*arguments, cwd=tmp_path), text)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["o.wav", "o.flac", "o.ogg"])
def test_a_full_disk_leaves_the_older_file(tmp_path, name):
    resource = pytest.importorskip("resource")
    (tmp_path / name).write_text("older")
    result = run(
        *("process", MIC, REFERENCE, "-o", tmp_path / name),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
    )
    assert_one_message(result, "Free some disk space")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["older"]
