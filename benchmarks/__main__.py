"""`python -m benchmarks [AREA ...]` prints every figure beside its target, at the usual T and at ten times T."""

import argparse
import importlib
import platform
import sys

from nkpc_engine.threads import use_one_thread

AREAS = (
    "importing",
    "api",
    "panels",
    "estimation",
    "full_information",
    "diagnostics",
    "sets",
    "expectations",
    "implications",
    "systems",
    "breaks",
    "lab",
    "window",
)


def main() -> int:
    use_one_thread()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("areas", nargs="*", metavar="AREA", help=f"any of {', '.join(AREAS)}; all by default")
    parser.add_argument("--scale", type=int, choices=(1, 10), help="only this multiple of T")
    options = parser.parse_args()
    if unknown := set(options.areas) - set(AREAS):
        parser.error(f"no such area: {', '.join(unknown)}")
    print(f"Python {platform.python_version()} on {platform.system()} {platform.machine()}")
    missed = 0
    for scale in (options.scale,) if options.scale else (1, 10):
        print("\nAt the usual size" if scale == 1 else "\nAt ten times T (the targets are set for the usual size)")
        for area in options.areas or AREAS:
            for row in importlib.import_module(f"benchmarks.{area}").run(scale):
                limits = (("≥", row.at_least), ("≤", row.at_most))
                target = "".join(f" (target {sign} {limit:,g})" for sign, limit in limits if limit is not None)
                memory = "" if row.peak_mb is None else f"peak {row.peak_mb:,.1f} MB"
                mark = "ok  " if row.holds else "MISS"
                print(f"{mark} {row.name}: {row.figure:,.5g} {row.unit}{target}", flush=True)
                if detail := "; ".join(filter(None, (row.detail, memory))):
                    print(f"       {detail}", flush=True)
                missed += scale == 1 and not row.holds
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
