# What can be asked for by name: a stage, a kind of experiment, or one experiment.

for _csoc_name, _csoc_files in _csoc.targets().items():

    rule:
        name:
            _csoc_name
        input:
            _csoc_files,
