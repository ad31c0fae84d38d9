"""Runs another project's code in an environment of its own, since its dependencies would clash with ours."""

import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

_FOLDER = Path.home() / ".cache" / "windwarden"


def run_apart(environment: str, packages: Sequence[str], script: Path, folder: Path) -> None:
    """The script reads its input from `folder`, and writes its results there. The environment is kept."""
    uv = [sys.executable, "-m", "uv"]
    python = _FOLDER / environment / "bin" / "python"
    if not python.exists():
        subprocess.run([*uv, "venv", "--python", sys.executable, _FOLDER / environment], check=True)
    subprocess.run([*uv, "pip", "install", "--quiet", "--python", python, *packages], check=True)
    subprocess.run([python, "-I", script, folder], check=True)
