"""What several pytest processes need alike is made by the first that asks, in a folder that all of them know."""

import fcntl
import pickle
from contextlib import contextmanager


class Shared:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir(exist_ok=True)

    def once(self, name, make):
        """What `make` returns. A process that asks meanwhile waits for it, and gets a copy."""
        with self._alone(name):
            path = self.folder / f"{name}.pickle"
            if path.exists():
                return pickle.loads(path.read_bytes())
            made = make()
            path.write_bytes(pickle.dumps(made))
            return made

    @contextmanager
    def running(self, name, start, stop):
        """The first process to enter calls `start`, and the last to leave calls `stop`."""
        with (self.folder / f"{name}.users").open("w") as users:
            with self._alone(name):
                if _is_unused(users):
                    start()
                fcntl.flock(users, fcntl.LOCK_SH)
            try:
                yield
            finally:
                with self._alone(name):
                    if _is_unused(users):
                        stop()
                    fcntl.flock(users, fcntl.LOCK_UN)

    @contextmanager
    def _alone(self, name):
        with (self.folder / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield


def _is_unused(users):
    """Each user holds a shared lock on the file, which the system releases even if that process is killed."""
    try:
        fcntl.flock(users, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
