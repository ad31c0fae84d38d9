"""Install conda-forge's packages into Windwarden's cache, without root, and print the folder that holds them.

It runs as a program of its own, since the Python that runs `deploy/local-stack` may lack py-rattler.
"""

import argparse
import asyncio
import fcntl
import os
import re
import shutil
import sys
from pathlib import Path

import rattler

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "windwarden"


async def install(packages: list[str], prefix: Path) -> None:
    gateway = rattler.Gateway(cache_dir=CACHE / "conda-index")
    machine = rattler.VirtualPackage.detect()
    records = await rattler.solve(["conda-forge"], packages, gateway=gateway, virtual_packages=machine)
    await rattler.install(records, prefix, cache_dir=CACHE / "conda-packages", show_progress=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("packages", nargs="+", metavar="PACKAGE", help="such as redis-server=8")
    packages = parser.parse_args().packages
    prefix = CACHE / re.sub(r"[^\w.]+", "-", " ".join(packages))
    # Programs hold their own path, so they cannot be installed elsewhere and moved here when whole.
    whole = prefix / ".whole"
    CACHE.mkdir(parents=True, exist_ok=True)
    with (CACHE / "conda.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not whole.exists():
            print(f"Fetching {' and '.join(packages)} from conda-forge into {prefix}", file=sys.stderr)
            shutil.rmtree(prefix, ignore_errors=True)
            try:
                asyncio.run(install(packages, prefix))
            except Exception as error:  # rattler's errors share no base class
                sys.exit(f"Could not get {' and '.join(packages)} from conda-forge: {error}")
            whole.touch()
    print(prefix)


if __name__ == "__main__":
    main()
