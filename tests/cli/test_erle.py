"""`erle` with a reference, as an engineer would run it."""

import csv
import datetime
import json
import os
import re
from html.parser import HTMLParser

import numpy as np
import pytest
import soundfile
import soxr

from echocancel import __version__

from ..measuring.call import FAR, MIC, TIME, with_less_echo
from ..scenes import RATE
from .running import SAMPLES, assert_one_message, figures, invoke, run


@pytest.fixture
def call(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outs = {
        "good": with_less_echo(40),
        "leaky": with_less_echo(15),
        "low": MIC / 30,
        "mute": 0 * MIC,
    }
    for name, audio in {"mic": MIC, "far": FAR, **outs}.items():
        soundfile.write(f"{name}.wav", audio, RATE, "FLOAT")
    return tmp_path


def erle(*outs_and_flags):
    return "erle", "mic.wav", *outs_and_flags, "--reference", "far.wav"


def test_several_outputs_of_any_format_stand_side_by_side(call):
    wide = soxr.resample(with_less_echo(15), RATE, 44100)
    soundfile.write("other.flac", np.column_stack([wide, wide]), 44100, "PCM_24")
    results = figures(*erle("good.wav", "other.flac"))["outputs"]
    assert [result["far_end_erle_db"] for result in results] == pytest.approx([40, 15], abs=0.6)
    printed = invoke(*erle("good.wav", "other.flac")).stdout
    assert re.search(r"ERLE, far end alone +higher +(39|40)\.\d dB +1[45]\.\d dB", printed)
    assert "model-labelled" in printed


@pytest.mark.parametrize(("out", "status"), [("good", 0), ("leaky", 3), ("low", 3), ("mute", 3)])
def test_limits_make_it_a_check(call, out, status):
    result = invoke(*erle(f"{out}.wav", "--min-erle", 25, "--max-loss", 3))
    assert result.exit_code == status
    assert ("Failed:" in result.stderr) == bool(status)


def test_a_switch_that_opens_for_the_voice_fails_the_check_of_double_talk(call):
    soundfile.write("switch.wav", np.where(TIME < 10, with_less_echo(60), MIC), RATE, "FLOAT")
    statuses = [
        invoke(*erle(out, "--min-double-talk-erle", 15)).exit_code
        for out in ("good.wav", "switch.wav")
    ]
    assert statuses == [0, 3]
    assert_one_message(run(*erle("good.wav", "--min-double-talk-erle", 30)), "25")


def test_with_the_far_end_only_all_of_the_sound_counts(call):
    result = figures(*erle("good.wav", "--far-end-only"))
    assert result["states"] == "true voice"
    assert result["far_end_erle_db"] < 6  # There is a voice after all.


def texts_of(page):
    texts = []
    parser = HTMLParser()
    parser.handle_data = texts.append
    parser.feed(page.read_text("utf-8"))
    return " ".join(texts)


def test_the_report_opens_with_a_verdict_that_a_low_volume_cannot_win(call):
    soundfile.write("lowest.wav", MIC / 500, RATE, "FLOAT")
    run(*erle("lowest.wav", "good.wav", "leaky.wav", "--min-erle", 25, "--report", "r.html"))
    opening, rest = texts_of(call / "r.html").split("The figures", 1)
    assert "Most echo removed while the far end talks alone: good.wav" in opening
    assert "turned down or filtered in lowest.wav" in opening
    assert "Missed a limit. leaky.wav: ERLE is 15.0 dB" in opening
    assert (
        f"{datetime.date.today()} by echocancel {__version__}: echocancel erle mic.wav" in opening
    )
    assert "can favour echocancel" in opening
    assert "higher is better" in rest


def test_a_limit_that_cannot_be_measured_is_missed(call):
    result = invoke(*erle("good.wav", "--max-loss", 3, "--end", 8))
    assert result.exit_code == 3
    assert "cannot be measured" in result.stderr


def test_with_no_reference_the_figure_comes_with_advice(call):
    result = invoke("erle", "mic.wav", "mute.wav", "--json")
    assert "--reference" in result.stderr
    assert "silent" in json.loads(result.stdout)["warnings"][0]
    soundfile.write("stuck.wav", 0 * MIC + 0.25, RATE)
    assert "constant" in figures("erle", "mic.wav", "stuck.wav")["warnings"][0]
    assert_one_message(run("erle", "mic.wav", "good.wav", "--min-erle", 3), "Add --reference")


def test_the_table_has_the_states(call):
    invoke(*erle("good.wav", "--csv", "t.csv", "--plot", "p.png"))
    rows = list(csv.DictReader((call / "t.csv").read_text().splitlines()))
    for start, end, state in (
        (1, 7, "far end alone"),
        (11, 14, "both"),
        (16, 19, "near end alone"),
    ):
        states = [row["state"] for row in rows if start < float(row["seconds"]) < end]
        assert states.count(state) > len(states) / 2
    assert rows[-1]["state"] == "silence"
    assert (call / "p.png").read_bytes().startswith(b"\x89PNG")


def test_the_report_is_one_file_in_which_names_stay_text(call):
    name = "_$x_$ &amp; 會" + ("" if os.name == "nt" else '<script>"') + ".wav"
    (call / "leaky.wav").rename(call / name)
    invoke(*erle("good.wav", name, "--report", "r.html"))
    tags, texts = [], []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    parser.feed((call / "r.html").read_text("utf-8"))
    assert name in texts
    assert "script" not in dict(tags)
    sources = [attributes["src"] for _, attributes in tags if "src" in attributes]
    assert all(source.startswith("data:") for source in sources)
    assert sum(source.startswith("data:audio") for source in sources) >= 6


def test_a_simulated_call_can_be_judged_by_its_true_voice(call):
    soundfile.write("voice.wav", np.roll(MIC, -15 * RATE)[: 4 * RATE], RATE)
    figures("simulate", "far.wav", "--near", "voice.wav", "--near-at", 10, "-o", "sim")
    mic, near, echo = (soundfile.read(f"sim/{name}.wav")[0] for name in ("mic", "near", "echo"))
    assert np.std(mic - near - echo) < 0.005 * np.std(mic)
    result = figures("erle", "sim/mic.wav", "sim/near.wav", "--near", "sim/near.wav")
    assert result["states"] == "true voice"
    assert result["far_end_erle_db"] == 60
    assert result["double_talk_loss_db"] == pytest.approx(0, abs=0.01)


def test_process_prints_the_figure_that_erle_finds(call):
    result = invoke("process", "mic.wav", "far.wav", "-o", "out.wav", "--mode", "linear")
    printed = float(re.match(r"Wrote.*\nERLE +([\d.]+) dB where the far end", result.stdout)[1])
    assert printed == pytest.approx(figures(*erle("out.wav"))["far_end_erle_db"], abs=0.1)


def test_folders_give_a_row_for_each_clip_and_the_means(tmp_path):
    invoke("process", SAMPLES, "-o", tmp_path)
    result = figures("erle", SAMPLES, tmp_path, "--csv", tmp_path / "t.csv")
    erles = [pair["far_end_erle_db"] for pair in result["pairs"]]
    assert len(erles) == 4
    assert min(erles) > 30
    assert result["far_end_erle_db"] == pytest.approx(np.mean(erles))
    assert invoke("erle", SAMPLES, tmp_path, "--min-erle", 30, "--max-loss", 3).exit_code == 0
    assert invoke("erle", SAMPLES, tmp_path, "--min-erle", 59).exit_code == 3
    (tmp_path / "farend_out.wav").unlink()
    missing = invoke("erle", SAMPLES, tmp_path, "--report", tmp_path / "r.html")
    assert missing.exit_code == 1
    assert "farend_out.wav" in missing.stderr
    text = texts_of(tmp_path / "r.html")
    for said in (missing.stderr, text):
        assert "3 of 4 clips were measured. The other 1 could not be" in said
    parts = "The means", "a dash for", "Every clip", "The worst clips", "microphone, from"
    assert sorted(parts, key=text.index) == list(parts)
