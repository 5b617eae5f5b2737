"""Which of a study's scenarios are designs, and of which base."""

from pathlib import Path

from ..model.errors import InputError
from ..scenario.library import bundled, is_synchro
from .definition import Study


def with_designs(study: Study) -> tuple[list[str], dict[str, str]]:
    """All its scenarios, and the base of each design, as the study would name them.

    The variants of a scenario file are its designs if the study lists the file too.
    """
    bases = {name: file for name in study.scenarios if (file := _file_of_variant(name)) in study.scenarios}
    scenarios = []
    if study.designs and len(study.scenarios) > 1 and any(map(_is_file, study.designs)):
        raise InputError("a design that is a file of its own needs a study of one scenario, which is its base")
    for base in study.scenarios:
        own = [_design_of(base, design) for design in study.designs]
        bases |= dict.fromkeys(own, base)
        scenarios += [base, *own]
    if twice := [name for name in scenarios if scenarios.count(name) > 1]:
        raise InputError(f"{twice[0]} is listed twice among the scenarios and their designs")
    if nested := set(bases).intersection(bases.values()):
        raise InputError(
            f"{min(nested)} would be both a design and a base; list one of its file's variants under scenarios"
        )
    return scenarios, bases


def _file_of_variant(name: str) -> str:
    file = name.rpartition(":")[0]
    return file if file.lower().endswith(".toml") else ""


def _is_file(design: str) -> bool:
    return any(
        Path(name).suffix.lower() in (".toml", ".sumocfg") or is_synchro(name)
        for name in (design, design.rpartition(":")[0])
    )


def _design_of(base: str, design: str) -> str:
    """A variant is laid over the base's own, if that is one."""
    if _is_file(design):
        return design
    if _file_of_variant(base) or (":" in base and base.partition(":")[0] in bundled()):
        return f"{base}+{design}"
    if not base.lower().endswith(".toml") and base not in bundled():
        advice = "name the file in a scenario .toml, and state the design there as a variant"
        raise InputError(f"'{base}' has no variants, so '{design}' cannot be one: {advice}")
    return f"{base}:{design}"
