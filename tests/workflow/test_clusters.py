"""The ways to run besides local workers. Each gives the cube of a plain loop."""

import os
import signal

import psutil
import pytest
from distributed import LocalCluster

from tests.workflow.driver import CUBE, Study, add_gated_scenario, start_and_hold, wait_until
from tests.workflow.slurm import one_node_slurm

pytestmark = pytest.mark.xdist_group("slurm")

LEAST = {"select": ["heston-iid-1"], "estimators": {"sts": None}}


@pytest.fixture(scope="module")
def slurm():
    with one_node_slurm() as running:
        yield running


def interrupt(process):
    """Ctrl-C, for a Snakemake that nsenter started."""
    os.kill(psutil.Process(process.pid).children()[0].pid, signal.SIGINT)
    assert process.wait(90) != 0


def test_a_running_scheduler_is_used_and_left_running(tmp_path):
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        study = Study(tmp_path, **LEAST, cluster={"address": cluster.scheduler_address})
        study.run()
        assert "estimate" in cluster.scheduler.task_prefixes
        assert len(cluster.scheduler.workers) == 1
    study.assert_equals_a_fresh_cube()


def test_workers_from_slurm_stay_on_loopback_and_leave_the_queue_on_ctrl_c(slurm, tmp_path):
    study = Study(tmp_path, slurm.prefix, **LEAST, cluster={"kind": "slurm"})
    add_gated_scenario(study)
    process = start_and_hold(study)
    assert slurm.jobs() == ["pdfpipe"]
    addresses = [line.split()[3] for line in slurm.ask("ss", "-Htln").splitlines()]
    ours = [each for each in addresses if not each.endswith((":6817", ":6818"))]  # Slurm's own
    assert ours
    assert all(each.startswith("127.0.0.1:") for each in ours), ours
    interrupt(process)
    assert slurm.jobs() == []

    (study.folder / "hold").unlink()
    study.change(cluster={"several_nodes": True, "options": {"interface": "lo"}})
    study.run(cores=2)
    logs = "".join(each.read_text() for each in (study.results / "logs/workers").iterdir())
    assert "Start worker at:" in logs
    assert "tls://" in logs
    assert "Traceback" not in study.output
    assert "dashboard is at http://127.0.0.1:" in study.output
    assert slurm.jobs() == []
    assert not [*study.results.rglob(".dask-jobqueue*")]
    study.assert_equals_a_fresh_cube()


def test_a_queue_that_refuses_the_workers_is_an_error_and_not_a_wait(slurm, tmp_path):
    cluster = {"kind": "slurm", "options": {"queue": "nowhere"}}
    study = Study(tmp_path, slurm.prefix, **LEAST, cluster=cluster)
    study.run(fails=True)
    assert "nvalid partition" in study.output
    assert "Traceback" not in study.output


def test_the_slurm_executor_runs_one_job_for_each_store(slurm, tmp_path):
    study = Study(tmp_path, slurm.prefix, **LEAST)
    before = len(slurm.jobs("completed"))
    quick = [
        "--slurm-init-seconds-before-status-checks",
        "1",
        "--seconds-between-status-checks",
        "1",
    ]
    written = study.run(CUBE, "--profile", "profiles/slurm", *quick)
    wait_until(lambda: len(slurm.jobs("completed")) - before == len(written) == 5, 30)
    assert "dashboard" not in study.output
    study.assert_equals_a_fresh_cube()
