"""Print the tables of docs/speed.md. Run it on an idle Linux machine: python -m benchmarks.speed

Rivals take turns on the same markets, and each ratio is a median of paired times, because a machine's speed
wanders.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks import checkout_speed, env_speed, kernel_speed, own_code_speed
from benchmarks.timing import Clock, Table, on_cores, print_markdown


class Section(NamedTuple):
    title: str
    measure: Callable[[Clock], Table]
    cores: int = 1


SECTIONS = {
    "rivals": Section("Against other solvers", kernel_speed.rivals),
    "hard": Section("Hard markets", kernel_speed.hard),
    "rates": Section("Signing at many rates", kernel_speed.many_rates),
    "steps": Section("A whole step", env_speed.steps),
    "overhead": Section("Your own functions", own_code_speed.own_functions),
    "batches": Section("Batches", env_speed.batches, cores=2),
    "scaling": Section("Large markets", kernel_speed.scaling, cores=2),
    "start-up": Section("Starting up", env_speed.start_up),
}


def chosen_sections() -> tuple[list[Section], Clock]:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__.partition("Run")[0])
    parser.add_argument("names", nargs="*", help=argparse.SUPPRESS)  # A section's flag without its dashes.
    parser.add_argument(
        "--cpu-time",
        action="store_true",
        help="use CPU time, which a busy machine disturbs less; threads are still timed by the wall clock",
    )
    group = parser.add_argument_group("sections (by default, all but --against)")
    for name, section in SECTIONS.items():
        group.add_argument(f"--{name}", dest="flags", action="append_const", const=name, help=section.title)
    group.add_argument("--against", type=Path, metavar="DIR", help="Against another checkout of the project")
    given = parser.parse_args()
    names = [*given.names, *(given.flags or ())]
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"unknown section {unknown.pop()!r}; the sections are {', '.join(SECTIONS)}")
    sections = [SECTIONS[name] for name in names]
    if given.against:
        if not (given.against / "mcs_gym").is_dir():
            parser.error(f"{given.against} has no folder mcs_gym")
        measure = partial(checkout_speed.against, given.against.resolve())
        sections.append(Section("Against another checkout", measure))
    return sections or list(SECTIONS.values()), Clock(given.cpu_time)


def main() -> None:
    sections, clock = chosen_sections()
    for section in sections:
        with on_cores(section.cores):
            print_markdown(section.title, section.measure(clock))


if __name__ == "__main__":
    main()
