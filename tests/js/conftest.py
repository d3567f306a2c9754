import shutil
import subprocess
from pathlib import Path

import pytest

from tools import web
from tools.compiler import npm

from ..needs import need, need_modules


@pytest.fixture(scope="session")
def tarball(tmp_path_factory):
    need(shutil.which("node") and shutil.which("npm"), "Node")
    need_modules("ziglang")
    return npm.pack(tmp_path_factory.mktemp("dist"))


@pytest.fixture(scope="session")
def project(tarball, tmp_path_factory):
    """An empty project in which the tarball is installed, and which then gets our programs."""
    folder = tmp_path_factory.mktemp("a project")
    (folder / "package.json").write_text('{"type": "module"}')
    command = shutil.which("npm"), "install", "--offline", "--no-audit", tarball
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    for name in "node", "app":
        shutil.copytree(Path(__file__).with_name(name), folder, dirs_exist_ok=True)
    return folder


@pytest.fixture(scope="session")
def dev_tools():
    need((npm.ROOT / "node_modules").is_dir(), "`npm install`")


@pytest.fixture(scope="session")
def site(tarball, dev_tools, tmp_path_factory):
    """The address of samples/web."""
    need(Path("/usr/bin/chromium").exists(), "Chromium")
    with web.served(web.build(tmp_path_factory.mktemp("web"))) as address:
        yield address
