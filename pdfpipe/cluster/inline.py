"""One job in this process, with no Dask: ``python -m pdfpipe.cluster.inline STORE LOG``."""

import signal
import sys
from pathlib import Path

from pdfpipe.cluster.handover import inherited_plan
from pdfpipe.cluster.logs import logged
from pdfpipe.study import steps


def main(store: str, log: str) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # unwinding removes the draft
    job = inherited_plan().ledger.jobs[store]
    try:
        status, message = logged(lambda job, draft, _: steps.whole(job, draft), job, Path(log))
    except KeyboardInterrupt:
        return 130
    sys.stderr.write(message)
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
