import dask_jobqueue
import pytest

from pdfpipe import InputError
from pdfpipe.cluster.backends import connected, queue_options
from pdfpipe.study.planning.config import Cluster


@pytest.mark.parametrize(
    ("kind", "directive"),
    [
        ("slurm", "#SBATCH -p short"),
        ("pbs", "#PBS -q short"),
        ("sge", "#$ -q short"),
        ("lsf", "#BSUB -q short"),
    ],
)
def test_each_queue_gets_a_script_for_single_threaded_workers_on_loopback(
    tmp_path, kind, directive
):
    own = {"queue": "short", "cores": "4"} | ({"use_stdin": True} if kind == "lsf" else {})
    options = queue_options(Cluster(kind=kind, options=own), tmp_path)
    with getattr(dask_jobqueue, f"{kind.upper()}Cluster")(**options) as cluster:
        script = cluster.job_script()
    for part in (directive, "--nthreads 1", "--nworkers 4", "tcp://127.0.0.1:", "--host 127.0.0.1"):
        assert part in script


def test_a_network_interface_needs_several_nodes(tmp_path):
    with pytest.raises(InputError, match="several_nodes: true"):
        queue_options(Cluster(kind="slurm", options={"interface": "ib0"}), tmp_path)


def test_a_queue_that_is_not_here_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with (
        pytest.raises(InputError, match="no bsub here"),
        connected(Cluster(kind="lsf"), 1, tmp_path),
    ):
        pass
