import ast
import re
import tomllib

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import csoc
from tests.study import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
LAYERS = """
errors limits version variables physics theory kernels levels states ensembles store analysis paths
simulation figures tables experiments config report pipeline cli __main__ __init__
""".split()  # noqa: SIM905


def test_environment_is_in_step_with_pyproject():
    *listed, pip, _ = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    wanted = [*PROJECT["dependencies"], *EXTRAS["cluster"], *EXTRAS["test"]]
    assert (sorted(listed), pip) == (
        sorted([*wanted, f"python{PROJECT['requires-python']}"]),
        "pip",
    )


def test_every_dependency_is_pinned_within_its_range():
    pairs = re.findall(r"^(\S+)==(\S+)$", (ROOT / "constraints.txt").read_text(), re.M)
    pins = {canonicalize_name(name): version for name, version in pairs}
    for group in (PROJECT["dependencies"], *EXTRAS.values()):
        for each in map(Requirement, group):
            assert pins[canonicalize_name(each.name)] in each.specifier


def test_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == csoc.__version__


def test_imports_run_one_way_and_only_the_pipeline_knows_snakemake():
    for file in (ROOT / "csoc").rglob("*.py"):
        own = LAYERS.index(file.relative_to(ROOT / "csoc").parts[0].removesuffix(".py"))
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for top, *rest in ((prefix + alias.name).split(".") for alias in node.names):
                    assert top != "snakemake" or file.parent.name == "pipeline", file
                    assert top != "csoc" or LAYERS.index(rest[0]) <= own, (file, rest)
