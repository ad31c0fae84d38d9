"""Starts `windwarden` as a process of its own: from a fork server that has imported it already, or as installed.

Importing torch and Faust takes longer than most commands then run. A forked command has its own process id,
environment, folder, output, signals and exit status, as an installed one has.
"""

import multiprocessing
import os
import subprocess
import sys
from contextlib import suppress
from importlib import import_module
from multiprocessing import forkserver
from pathlib import Path

WINDWARDEN = Path(sys.executable).parent / "windwarden"
# The first two are what `windwarden` sets before it loads numpy and torch. A pool of threads would not survive a fork.
PRELOADED_WITH = {"OMP_WAIT_POLICY": "PASSIVE", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
# These two refuse to import pandas, and would behave differently in a process that has it already.
_WITHOUT_PANDAS = ("init", "check")

_context = None


def use_fork_server():
    """Until this is called, every command is the installed one. The benchmarks rely on that to measure it."""
    global _context
    _context = multiprocessing.get_context("forkserver")
    forkserver.set_forkserver_preload(["tests.preloaded"])


def start(arguments, *, stdout, stderr, env=None, cwd=None, installed=False):
    """`stdout` and `stderr` are files to append to, and `env` is added to our own. Returns a `Popen`, or its like."""
    arguments, env = list(map(str, arguments)), env or {}
    for path in (stdout, stderr):
        path.touch()
    # Python and the libraries read their variables as they load, which in the fork server is over.
    needs_own_start = any(not name.startswith("WINDWARDEN_") for name, _ in env.items() - PRELOADED_WITH.items())
    if _context and not (installed or needs_own_start or arguments[0] in _WITHOUT_PANDAS):
        return _Forked(arguments, os.environ | env, cwd or Path.cwd(), (stdout, stderr))
    with stdout.open("ab") as out, stderr.open("ab") as err:
        return subprocess.Popen([WINDWARDEN, *arguments], env=os.environ | env, cwd=cwd, stdout=out, stderr=err)


class _Forked:
    """The part of `Popen` that the tests use."""

    def __init__(self, arguments, environment, cwd, outputs):
        self.arguments = arguments
        self._process = _context.Process(target=_run, args=(arguments, environment, cwd, outputs))
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self.arguments, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self._process.terminate()

    def kill(self):
        self._process.kill()


def _run(arguments, environment, cwd, outputs):
    for path, descriptor in zip(outputs, (1, 2), strict=True):
        with path.open("ab") as file:
            os.dup2(file.fileno(), descriptor)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = [str(WINDWARDEN), *arguments]
    # The fork server passes over a failed import in silence. This one fails aloud.
    import_module("tests.preloaded")
    import_module("console.cli").main()
