# Snakemake reads this by itself, since it lies beside the Snakefile.
# The rules' priorities keep the disk small: one model's paths are freed before the next are made.
scheduler: greedy
scheduler-greedy-omit-prioritize-by-temp-and-input: true
# Snakemake looks at the waiting jobs again once in each timespan for every job that has ended.
# These two make that rare and cheap. But it also waits for one timespan after its last job began.
max-jobs-per-timespan: 500/5s
scheduler-subsample: 8
rerun-incomplete: true
# A job reruns when its recipe is renewed, which the stores' own records decide.
rerun-triggers: [mtime]
# pdfpipe locks the results folder itself, in a way that a killed run does not leave behind.
nolock: true
# A shared file system may take this long to show a store that another node has written.
latency-wait: 60
# One progress line for a long run; the jobs' messages go to .snakemake/log/.
logger: pdfpipe
