# Estimators see the noisy `ticks` alone. `sampled` is read for the true covariances, which they
# are scored against. `sizes` are the numbers of assets at which they are scored.

SWEEP = STUDY.stage("sweep")


rule sweep:
    """One estimator's errors at each point of a grid of settings, and the best point."""
    input:
        ticks=SWEEP.reads(rules.add_noise.output),
        sampled=SWEEP.reads(rules.sample.output),
        recipe=SWEEP.recipe,
    output:
        directory(f"{RESULTS}/scenarios/{{scenario}}{{variant}}/sweeps/{{estimator}}.zarr"),
    log:
        f"{RESULTS}/scenarios/{{scenario}}{{variant}}/sweeps/{{estimator}}.log",
    priority: 1
    group:
        "scenario-{scenario}"
    resources:
        mem_mb=SWEEP.mem_mb,
        runtime=SWEEP.minutes,
    params:
        SWEEP.settings("method", "parameters", "grid", "by", "assets"),
    shell:
        STUDY.command


ESTIMATE = STUDY.stage("estimate")


rule estimate:
    """One estimator on every path of a scenario, with scores. A tuned one reads its sweep."""
    input:
        ticks=ESTIMATE.reads(rules.add_noise.output),
        sampled=ESTIMATE.reads(rules.sample.output),
        tuned=ESTIMATE.reads(rules.sweep.output),
        recipe=ESTIMATE.recipe,
    output:
        directory(f"{RESULTS}/scenarios/{{scenario}}{{variant}}/estimates/{{estimator}}.zarr"),
    log:
        f"{RESULTS}/scenarios/{{scenario}}{{variant}}/estimates/{{estimator}}.log",
    priority: 1
    group:
        "scenario-{scenario}"
    resources:
        mem_mb=ESTIMATE.mem_mb,
        runtime=ESTIMATE.minutes,
    params:
        ESTIMATE.settings("method", "parameters", "sizes"),
    shell:
        STUDY.command
