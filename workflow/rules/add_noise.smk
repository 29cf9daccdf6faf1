TICKS = STUDY.stage("scenarios/{scenario}/ticks.zarr")


rule add_noise:
    """The observed prices of one scenario."""
    input:
        TICKS.inputs,
    output:
        directory(TICKS.output),
    log:
        TICKS.log,
    threads: STUDY.threads
    resources:
        dask_jobs=STUDY.dask_jobs,
        mem_mb=TICKS.mem_mb,
        runtime=TICKS.minutes,
    params:
        store=TICKS.store,
    shell:
        STUDY.command
