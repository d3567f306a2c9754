import os
import subprocess


def node(*arguments, cwd=None, **variables):
    """Returns what it has printed. A file of node:test fails as any program does."""
    result = subprocess.run(
        ["node", *map(str, arguments)],
        cwd=cwd,
        env={**os.environ, **{name: str(value) for name, value in variables.items()}},
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout
