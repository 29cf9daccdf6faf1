ESTIMATES = STUDY.stage("scenarios/{scenario}/estimates/{estimator}.zarr")


rule estimate:
    """One estimator on every path of one scenario, with its scores."""
    input:
        ESTIMATES.inputs,
    output:
        directory(ESTIMATES.output),
    log:
        ESTIMATES.log,
    threads: STUDY.threads
    resources:
        dask_jobs=STUDY.dask_jobs,
        mem_mb=ESTIMATES.mem_mb,
        runtime=ESTIMATES.minutes,
    params:
        store=ESTIMATES.store,
    shell:
        STUDY.command


SWEEP = STUDY.stage("scenarios/{scenario}/sweeps/{estimator}.zarr")


rule sweep:
    """One estimator over a grid of settings, to tune it."""
    input:
        SWEEP.inputs,
    output:
        directory(SWEEP.output),
    log:
        SWEEP.log,
    threads: STUDY.threads
    resources:
        dask_jobs=STUDY.dask_jobs,
        mem_mb=SWEEP.mem_mb,
        runtime=SWEEP.minutes,
    params:
        store=SWEEP.store,
    shell:
        STUDY.command
