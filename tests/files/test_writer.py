import contextlib
import csv
from pathlib import Path

import numpy as np
import pytest
import soundfile

from echocancel import EchoCancelError, InputError
from echocancel.files.writing import writer
from echocancel.files.writing.output import check_outputs, write_csv

from ..needs import need
from ..scenes import RATE

RAMP = np.linspace(-1.2, 1.2, 999)


@pytest.mark.parametrize(
    ("name", "wanted", "written", "step"),
    [
        ("a.wav", "PCM_16", "PCM_16", 2**-15),
        ("a.wav", "ULAW", "ULAW", 0.03),
        ("a.WAV", "VORBIS", "PCM_16", 2**-15),
        ("a.flac", "FLOAT", "PCM_24", 2**-23),
        ("a.flac", "PCM_U8", "PCM_S8", 2**-7),
    ],
)
def test_the_sample_format_is_kept_where_it_can_be_and_saturates(
    tmp_path, name, wanted, written, step
):
    writer.write(tmp_path / name, RAMP, RATE, wanted)
    assert soundfile.info(tmp_path / name).subtype == written
    np.testing.assert_allclose(soundfile.read(tmp_path / name)[0], RAMP.clip(-1, 1), atol=step)


def test_a_wav_past_4_gb_becomes_rf64():
    assert writer.choose_format(Path("a.wav"), "PCM_16", 2**31) == ("RF64", "PCM_16")
    assert writer.choose_format(Path("a.wav"), "PCM_16", 2**30) == ("WAV", "PCM_16")


def test_an_interruption_leaves_the_older_file_and_no_litter(tmp_path):
    (path := tmp_path / "a.wav").write_bytes(b"older")
    with pytest.raises(KeyboardInterrupt), writer.writing(path, RATE, 1, "PCM_16", 9) as write:
        write(RAMP)
        raise KeyboardInterrupt
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"older"]


def test_an_output_that_is_open_elsewhere_is_refused_early_or_kept_late(tmp_path, monkeypatch):
    def as_on_windows(source, target):
        raise PermissionError(13, "Access is denied")

    (path := tmp_path / "a.wav").write_bytes(b"older")
    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(InputError, match="open in another program"):
        check_outputs([(path, None)], [])
    with pytest.raises(EchoCancelError, match=r"kept as .*a \(2\)\.wav"):
        writer.write(path, RAMP, RATE)
    assert path.read_bytes() == b"older"
    assert soundfile.info(tmp_path / "a (2).wav").frames == len(RAMP)


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_an_input_is_known_by_any_name(tmp_path, link):
    (source := tmp_path / "in.wav").touch()
    with contextlib.suppress(OSError):
        link(alias := tmp_path / "alias.wav", source)
    need(alias.exists(), "links, which Windows allows only some users and Wine 8 none")
    with pytest.raises(InputError, match="overwrite the input"):
        check_outputs([(alias, None)], [source])


def test_a_name_in_a_csv_is_no_formula(tmp_path):
    write_csv(tmp_path / "a.csv", ["name", "value"], [["=1+1", -3.0], ["會議, 1", 0]])
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        assert list(csv.reader(file))[1:] == [["'=1+1", "-3.0"], ["會議, 1", "0"]]
