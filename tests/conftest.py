import os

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
    if "PYTEST_XDIST_WORKER" not in os.environ:
        from echocancel import EchoCanceller

        EchoCanceller(16000)  # compile once, not in every worker
