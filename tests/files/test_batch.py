import pytest

from echocancel.files.pairs import find_pairs, passed_over


def folder_of(path, names):
    path.mkdir(exist_ok=True)
    for name in names.split():
        (path / name).mkdir() if "." not in name else (path / name).touch()
    return path


def paired(*folders):
    return [" ".join(path.name for path in pair.files()) for pair in find_pairs(*folders)]


@pytest.mark.parametrize(
    "names",
    [
        "a_mic.wav a_lpb.wav",
        "a-mic.wav a-REF.mp3",
        "A_Mic.wav a_reference.wav",
        "a_mic.wav a-far.ogg",
    ],
)
def test_the_usual_names_pair(tmp_path, names):
    assert paired(folder_of(tmp_path, names)) == [names]


def test_two_folders_pair_by_name(tmp_path):
    mics = folder_of(tmp_path / "mics", "a.wav b_mic.wav too-far.wav")
    references = folder_of(tmp_path / "references", "a.flac b_ref.wav too-far.wav")
    assert paired(mics, references) == [
        "a.wav a.flac",
        "b_mic.wav b_ref.wav",
        "too-far.wav too-far.wav",
    ]


def test_what_belongs_to_no_pair_is_listed(tmp_path):
    folder_of(tmp_path, "a_mic.wav a_lpb.wav a_far.wav song.mp3 notes.txt monday out")
    assert paired(tmp_path) == ["a_mic.wav a_lpb.wav"]
    rest = passed_over(find_pairs(tmp_path), [tmp_path], tmp_path / "out")
    assert [path.name for path in rest] == ["a_far.wav", "monday", "song.mp3"]
