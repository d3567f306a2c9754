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


def pytest_terminal_summary(terminalreporter):
    """A live test that passes only at its second take must not do so unseen."""
    outcomes = (terminalreporter.stats.get(outcome, []) for outcome in ("passed", "failed"))
    retakes = [
        f"{report.nodeid} after {reason}"
        for reports in outcomes
        for report in reports
        for name, reason in report.user_properties
        if name == "retake"
    ]
    if retakes:
        terminalreporter.section("tests that were taken again")
        terminalreporter.write_line("\n".join(retakes))
