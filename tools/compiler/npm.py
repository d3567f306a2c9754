"""Build the npm package, into dist: python -m tools.compiler.npm

It needs zig, which pip installs, and no Node.
"""

import argparse
import gzip
import io
import sys
import tarfile
from pathlib import Path

from echocancel import __version__
from echocancel.native import built

from . import wasm
from .linking import LinkError

ROOT = Path(__file__).parents[2]


def contents() -> dict[str, bytes]:
    """The package's files, by their paths within it. It exits if a tool is missing."""
    try:
        module = wasm.module()
    except (LinkError, ModuleNotFoundError) as error:
        sys.exit(f'Error: {error}\nThe tools come with: pip install -e ".[wheels]"')
    files = {
        path.relative_to(built.PACKAGE_JS).as_posix(): path.read_bytes()
        for pattern in ("package.json", "README.md", "*.js", "*.d.ts", "echocancel/*.js")
        for path in sorted(built.PACKAGE_JS.glob(pattern))
    }
    files["package.json"] = files["package.json"].replace(b'"0.0.0"', f'"{__version__}"'.encode())
    files["LICENSE"] = (ROOT / "LICENSE").read_bytes()
    files["echocancel/echocancel.wasm"] = module
    return files


def pack(folder: Path) -> Path:
    """As `npm pack` would. It holds no time and no owner, so equal files give equal bytes."""
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w") as tar:
        for name, content in contents().items():
            entry = tarfile.TarInfo(f"package/{name}")
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))
    folder.mkdir(parents=True, exist_ok=True)
    tarball = folder / f"echocancel-{__version__}.tgz"
    tarball.write_bytes(gzip.compress(archive.getvalue(), mtime=0))
    return tarball


if __name__ == "__main__":
    argparse.ArgumentParser("python -m tools.compiler.npm", description=__doc__).parse_args()
    made = pack(ROOT / "dist")
    print(f"{made}  {made.stat().st_size / 1000:.0f} kB")
