# Each other experiment is a target by its name, and every cube by its path.
for target, experiment in STUDY.aliases:

    rule:
        name:
            target
        input:
            STUDY.target(experiment),
