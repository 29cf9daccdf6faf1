localrules:
    report,


rule report:
    """The page, tables and figures, from the cubes that the results folder has."""
    input:
        STUDY.reported,
    output:
        STUDY.results / "report.html",
    log:
        STUDY.results / "logs" / "report.log",
    params:
        fingerprint=STUDY.report_fingerprint,
    shell:
        '"$PDFPIPE_PYTHON" -P -m pdfpipe.report {output:q} {log:q}'
