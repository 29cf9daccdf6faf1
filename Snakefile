# The Monte Carlo study of the PDF Fourier estimator. Its settings are in config.yaml.

from pathlib import Path

from pdfpipe.cluster import session
from pdfpipe.cluster.wiring import Study


configfile: "config.yaml" if Path("config.yaml").exists() else f"{workflow.basedir}/config.yaml"


STUDY = Study(workflow, config)


rule comparison:
    """The default: every estimator in every scenario."""
    default_target: True
    input:
        STUDY.target("comparison"),


rule paper:
    """Every experiment of the paper."""
    input:
        STUDY.target("paper"),


include: "workflow/rules/targets.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/sample.smk"
include: "workflow/rules/add_noise.smk"
include: "workflow/rules/estimate.smk"
include: "workflow/rules/market.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/report.smk"


onstart:
    session.start(STUDY)
