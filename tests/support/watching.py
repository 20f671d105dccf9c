"""`ecgmon watch`, or another program that prints lines, in a process of its own."""

import subprocess
import threading

from tests.support.brokers import PATIENCE_S, wait_until
from tests.support.running import ECGMON


class Printing:
    """Gathers the lines of stdout and stderr as they come."""

    def __init__(self, *command, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        self.process = subprocess.Popen(list(map(str, command)), **pipes, **options)
        self.out, self.err = [], []
        self._readers = [
            threading.Thread(target=lines.extend, args=[stream], daemon=True)
            for lines, stream in ((self.out, self.process.stdout), (self.err, self.process.stderr))
        ]
        for reader in self._readers:
            reader.start()

    def wait_for(self, *words):
        """Return the first line that has all these words."""
        return wait_until(lambda: [line for line in self.out + self.err if all(w in line for w in words)])[0]

    def wait(self):
        status = self.process.wait(PATIENCE_S)
        for reader in self._readers:
            reader.join(PATIENCE_S)
        return status

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.kill()
        self.wait()
        self.process.stdout.close()
        self.process.stderr.close()


def watch(*arguments, **options):
    return Printing(*ECGMON, "watch", *arguments, **options)
