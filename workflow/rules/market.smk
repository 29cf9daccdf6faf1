DAY = STUDY.stage("market/{day}.zarr")


rule estimate_day:
    """The estimates from one day of the user's own trades."""
    input:
        DAY.inputs,
    output:
        directory(DAY.output),
    log:
        DAY.log,
    threads: STUDY.threads
    resources:
        dask_jobs=STUDY.dask_jobs,
        mem_mb=DAY.mem_mb,
        runtime=DAY.minutes,
    params:
        store=DAY.store,
    shell:
        STUDY.command
