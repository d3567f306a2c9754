import importlib.util
import os
import subprocess
import sys

from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_configure(config):
    """In a checkout, edited kernels are compiled first."""
    ours = (config.rootpath / "echocancel").is_dir() and importlib.util.find_spec("numba")
    if ours and "PYTEST_XDIST_WORKER" not in os.environ:
        subprocess.run([sys.executable, "-m", "tools.compiler"], cwd=config.rootpath, check=True)
