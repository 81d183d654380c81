"""The benchmarks are not run here, but a name that they use must not vanish unnoticed."""

import importlib
import pkgutil

import benchmarks

PEERS = {"ivmodels", "pyfixest"}
"""They come with the benchmarks' own extra."""


def test_every_benchmark_imports_unless_its_peer_is_missing():
    missing = set()
    for module in pkgutil.iter_modules(benchmarks.__path__):
        try:
            importlib.import_module(f"benchmarks.{module.name}")
        except ModuleNotFoundError as error:
            missing.add(error.name)
    assert missing <= PEERS
