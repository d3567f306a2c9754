"""ffmpeg, as the maker of test files and as the judge of what they hold."""

import json
import shutil
import subprocess

import numpy as np
import pytest

from ..needs import need

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="ffmpeg is not installed")


def ffmpeg(*arguments, **more):
    command = ["ffmpeg", "-v", "fatal", *map(str, arguments)]
    return subprocess.run(command, stdout=subprocess.PIPE, check=True, **more).stdout


def decoded(path, *flags):
    return np.frombuffer(ffmpeg("-i", path, *flags, "-f", "f64le", "-"))


def streams(path):
    need(shutil.which("ffprobe"), "ffprobe")
    command = ["ffprobe", "-v", "error", "-show_streams", "-of", "json", path]
    return json.loads(subprocess.check_output(command))["streams"]
