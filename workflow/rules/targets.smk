# What can be asked for by name: a stage, a kind of experiment, or one experiment.

from csoc.experiments import KINDS


def datasets_of(names):
    return [str(PLAN.record(name)) for name in names]


def figures_of(names):
    stems = [stem for stem, figure in PLAN.figures.items() if figure.experiment in names]
    return [str(LAYOUT.figure(stem, ending)) for stem in stems for ending in ("png", "pdf")]


def tables_of(names):
    tables = [name for name in PLAN.tables if name in names]
    return [str(LAYOUT.table(name, ending)) for name in tables for ending in ("csv", "md", "tex")]


def everything_of(names):
    return datasets_of(names) + figures_of(names) + tables_of(names)


EVERYTHING = everything_of(EXPERIMENTS) + list(rules.write_report.output)

TARGETS = {
    **{name: everything_of([name]) for name in EXPERIMENTS if name.isidentifier()},
    **{
        kind: everything_of([name for name, e in EXPERIMENTS.items() if e.settings.kind == kind])
        for kind in KINDS
    },
    "datasets": datasets_of(EXPERIMENTS),
    "figures": figures_of(EXPERIMENTS),
    "tables": tables_of(EXPERIMENTS),
    "report": rules.write_report.output,
}

for target, files in TARGETS.items():
    if target != "all" and not workflow.is_rule(target):

        rule:
            name:
                target
            input:
                files,
