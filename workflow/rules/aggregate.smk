CUBE = STUDY.stage("{cube}.zarr")


rule aggregate:
    """An experiment's cube. The output is a receipt, so that a failed run leaves the old cube."""
    input:
        CUBE.inputs,
    output:
        touch(CUBE.output),
    log:
        CUBE.log,
    threads: STUDY.threads
    resources:
        dask_jobs=STUDY.dask_jobs,
        mem_mb=CUBE.mem_mb,
        runtime=CUBE.minutes,
    params:
        store=CUBE.store,
    shell:
        STUDY.command
