import pytest

import tools.agents  # noqa: F401  turns telemetry off
from echocancel.integrations.warm_up import warm_up
from echocancel.options import Options


@pytest.fixture(autouse=True)
def warm():
    warm_up(Options()).result()
