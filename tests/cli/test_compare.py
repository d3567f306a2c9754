"""`compare` in textbook mode, on the paper's figure 5."""

import csv
import re

import numpy as np
import pytest
import soundfile

from echocancel import simulate
from echocancel.filters import names

from ..scenes import RATE
from .running import assert_one_message, figures, invoke, run

TEXTBOOK = "--mode", "textbook", "--tail-ms", 16, "--change-at", 1.4


@pytest.fixture
def pair(tmp_path):
    speech = simulate.builtin_speech("sentence", RATE)
    soundfile.write(tmp_path / "SA1.WAV", speech, RATE, format="NIST")
    figures("simulate", tmp_path / "SA1.WAV", "-o", tmp_path, "--room-ms", 16, "--change-at", 1.4)
    return tmp_path / "mic.wav", tmp_path / "reference.wav"


def compared(*arguments):
    return {row["algorithm"]: row for row in figures("compare", *arguments, *TEXTBOOK)["results"]}


def test_the_five_algorithms_are_told_apart(pair, tmp_path):
    rows = compared(*pair, "--target-db", 20, "--plot", tmp_path / "plot.png")
    assert all(row["recover_seconds"] < 1.5 for row in rows.values())
    assert rows["ap"]["recover_seconds"] < rows["vss-apl"]["recover_seconds"]
    assert len({(row["converge_seconds"], row["recover_seconds"]) for row in rows.values()}) == 5
    for key in ("erle_db", "far_end_erle_db"):
        assert rows["nlms"][key] < rows["vss-apl"][key] < rows["ap"][key]
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_every_algorithm_converges_on_speech_of_any_level(pair, tmp_path):
    loud = compared(*pair, "--algorithm", "all", "--csv", tmp_path / "t.csv")
    assert list(loud) == list(names())
    assert all(row["converge_seconds"] for row in loud.values())
    table = csv.DictReader((tmp_path / "t.csv").read_text().splitlines())
    assert [float(row["erle_db"]) for row in table] == [row["erle_db"] for row in loud.values()]
    for path in pair:
        soundfile.write(path, soundfile.read(path)[0] / 32, RATE, "DOUBLE")
    for name, row in compared(*pair, "--algorithm", "all").items():
        assert row["erle_db"] == pytest.approx(loud[name]["erle_db"], abs=0.3), name


def test_a_parameter_goes_to_one_algorithm_or_to_each_that_has_it(pair):
    rows = compared(*pair, "--parameter", "nlms.step=0.01", "--parameter", "step=0.5")
    steps = {name: row["parameters"].get("step") for name, row in rows.items()}
    assert steps == {"vss-apl": None, "ap": 0.5, "nlms": 0.01, "ap2": None, "apl-i": None}
    assert rows["nlms"]["erle_db"] < compared(*pair)["nlms"]["erle_db"] - 10


@pytest.mark.parametrize(
    ("parameter", "text"), [("lms.step=1", "Choose from"), ("mu=1", "None of these")]
)
def test_a_wrong_parameter_is_named(pair, parameter, text):
    assert_one_message(run("compare", *pair, *TEXTBOOK, "--parameter", parameter), text)


def test_the_papers_figure_5_comes_out_of_compare_as_of_the_experiment(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("speech.wav", simulate.builtin_speech("sentence", 16000), 16000, "FLOAT")
    invoke("experiment", "ferrer-speech", "--speech", "speech.wav", "-o", ".")
    invoke("simulate", "speech.wav", "-o", ".", "--room-ms", 16, "--change-at", 1.4)
    scores = figures(
        *("compare", "mic.wav", "reference.wav", "--mode", "textbook", "--tail-ms", 16),
        *("--change-at", 1.4, "--target-db", 20, "--signals", "signals.png", "-o", "saved"),
    )["results"]
    claimed = dict(
        re.findall(r"([a-z-]+) (\d+)[,\"]", (tmp_path / "ferrer-speech.json").read_text())
    )
    mic = soundfile.read("mic.wav")[0]
    for score in (score for score in scores if score["algorithm"] != "ap2"):
        name = score["algorithm"]
        assert 1000 * score["recover_seconds"] == pytest.approx(int(claimed[name]), abs=3)
        out = soundfile.read(f"saved/{name}.wav")[0]
        assert 20 * np.log10(np.std(mic) / np.std(out)) == pytest.approx(score["erle_db"], abs=0.1)
    assert len((tmp_path / "saved" / "curves.csv").read_text().splitlines()) > 100
    assert (tmp_path / "signals.png").read_bytes().startswith(b"\x89PNG")
