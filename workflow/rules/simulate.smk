PATHS = STUDY.stage("models/{model}/paths.zarr")


rule simulate:
    """Efficient prices and true covariances, shared by the scenarios of a model."""
    input:
        PATHS.inputs,
    output:
        directory(PATHS.output),
    log:
        PATHS.log,
    threads: STUDY.threads
    resources:
        dask_jobs=STUDY.dask_jobs,
        mem_mb=PATHS.mem_mb,
        runtime=PATHS.minutes,
    params:
        store=PATHS.store,
    shell:
        STUDY.command
