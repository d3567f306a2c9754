"""`compare` in textbook mode, on the paper's figure 5."""

import csv

import pytest
import soundfile

from echocancel import simulate
from echocancel.filters import names

from ..scenes import RATE
from .running import assert_one_message, figures, run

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
