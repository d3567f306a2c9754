import pytest

from ..cli.running import invoke


@pytest.fixture(scope="session")
def sdk(tmp_path_factory):
    """It is moved after it has been written, as into someone's project."""
    folder = tmp_path_factory.mktemp("project")
    assert invoke("sdk", "-o", folder / "first", "--rust").exit_code == 0
    return (folder / "first").rename(folder / "sdk")
