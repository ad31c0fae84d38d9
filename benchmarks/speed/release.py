"""The last release, to be measured beside the checkout. It comes from git, and runs with the checkout's libraries."""

import os
import re
import subprocess
import sys
from pathlib import Path

from benchmarks import edp
from benchmarks.commands import WINDWARDEN

RELEASE, COMMIT = "0.2.0", "a2bb29f"


class Release:
    def __init__(self, scratch: Path, keep: Path) -> None:
        source = scratch / RELEASE
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", Path(__file__).parents[2], source], check=True)
        subprocess.run(["git", "checkout", "--quiet", COMMIT], cwd=source, check=True)
        subprocess.run([sys.executable, "-m", "compileall", "-q", source], check=True)
        self._keep = keep
        # With this, the installed `windwarden` finds the release's packages before the checkout's.
        self.environment = {"PYTHONPATH": str(source)}

    def run(self, *arguments: object) -> None:
        command = [WINDWARDEN, *map(str, arguments)]
        done = subprocess.run(command, env=os.environ | self.environment, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"windwarden {arguments[0]} of release {RELEASE} failed:\n{done.stdout}{done.stderr}")

    def model(self, members: int) -> Path:
        """The release trains its own, since it may not read the checkout's format."""
        if not (folder := self._keep / f"model-{members}-{RELEASE}").exists():
            self.run("train", *edp.training_data(self._farm_folder()), "--members", members, "--out", folder)
        return folder

    def _farm_folder(self) -> Path:
        """Holds a `farm.toml` with the checkout's signals, but without their labels, which the release refuses."""
        folder = self._keep / f"farm-{RELEASE}"
        folder.mkdir(parents=True, exist_ok=True)
        text = edp.farm_file(self._keep).read_text(encoding="utf-8")
        (folder / "farm.toml").write_text(re.sub(r"(?m)^label = .*\n", "", text), encoding="utf-8")
        return folder
