"""One job in this process, with no Dask: ``python -m pdfpipe.cluster.inline STORE LOG``."""

import signal
import sys
from pathlib import Path

from pdfpipe.cluster.handover import inherited_plan
from pdfpipe.cluster.logs import logged
from pdfpipe.study import steps


def main(store: str, log: str) -> int:
    for stop in (signal.SIGTERM, signal.SIGINT):  # exit in order, which removes the draft
        signal.signal(stop, lambda number, _: sys.exit(128 + number))
    job = inherited_plan().ledger.jobs[store]
    status, message = logged(lambda job, draft, _: steps.whole(job, draft), job, Path(log))
    sys.stderr.write(message)
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
