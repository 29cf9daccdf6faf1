# Snakemake reads this by itself, since it lies beside the Snakefile.
scheduler: greedy
rerun-incomplete: true
# Not `input`, since a job's inputs change when stores are freed.
rerun-triggers: [params, mtime]
# pdfpipe locks the results folder itself, in a way that a killed run does not leave behind.
nolock: true
