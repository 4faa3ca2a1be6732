"""A process that carries out runs, so that one that hangs or crashes takes nothing with it.

It is started afresh, never forked, and reads pickled jobs only from the pipe of its own parent.
"""

import logging
import os
import pickle
import queue
import signal
import sys
import threading

from sdu_opt.runtime import processes
from sdu_opt.solve import load
from sdu_opt.study.contenders import GAP
from sdu_opt.study.jobs import carry_out, failure_from
from sdu_opt.study.neighbours import Importer


class _Notices(logging.Handler):
    """Keeps a run's notices for the parent, which gives each once for the whole study."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.said: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.said.append(record.getMessage())


def serve() -> None:
    """Answer each job with None once it starts, and then with its outcome."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the runs that it gives up
    logging.getLogger("sdu_opt").addHandler(notices := _Notices())
    importer = Importer()
    sys.meta_path.insert(0, importer)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a user's function prints must not mix with the replies
    jobs: queue.Queue[tuple[list[str], bytes]] = queue.Queue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(requests))
        finally:
            processes.kill_group(os.getpid())  # the parent is gone, so no run may outlive it
            os._exit(0)

    def reply(message: object) -> None:
        pickle.dump(message, replies)
        replies.flush()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        paths, packed = jobs.get()
        sys.path += [path for path in paths if path not in sys.path]
        notices.said = []
        try:
            modules, pickled_job = pickle.loads(packed)
            importer.offer(modules)
            job = pickle.loads(pickled_job)
            if isinstance(method := job.contender.method, str):
                load("exact" if method == GAP else method)
        except BaseException as error:
            outcome = failure_from(error)
        else:
            reply(None)
            outcome = carry_out(job)
        sys.stdout.flush()
        reply(outcome | {"notices": list(dict.fromkeys(notices.said))})
