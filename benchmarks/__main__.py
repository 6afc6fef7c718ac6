import importlib
import os
import pkgutil
import sys

import benchmarks

# The peers get one thread, as fxdetect does.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

ALL = [
    module.name
    for module in pkgutil.iter_modules(benchmarks.__path__)
    if module.name not in ("__main__", "common", "mutation_reasons")
]
# These run only by name.
LONG = ("eventnet", "memory", "mutation", "patients", "reading", "verilog", "verilog_mutation")

names = sys.argv[1:] or [name for name in ALL if name not in LONG]
if unknown := set(names) - set(ALL):
    sys.exit(f"there is no benchmark {min(unknown)!r}; choose from {', '.join(ALL)}")
for name in names:
    module = importlib.import_module(f"benchmarks.{name}")
    print(f"\n== {name}: {module.__doc__.splitlines()[0]}", flush=True)
    module.main()
