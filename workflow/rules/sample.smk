SAMPLED = STUDY.stage("models/{model}/sampled-{gap}.zarr")


rule sample:
    """Each asset's tick times, at one mean gap."""
    input:
        SAMPLED.inputs,
    output:
        directory(SAMPLED.output),
    log:
        SAMPLED.log,
    threads: STUDY.threads
    resources:
        dask_jobs=STUDY.dask_jobs,
        mem_mb=SAMPLED.mem_mb,
        runtime=SAMPLED.minutes,
    params:
        store=SAMPLED.store,
    shell:
        STUDY.command
