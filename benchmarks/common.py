"""What the benchmarks share: where files live, fresh processes, and Markdown."""

import os
import platform
import shutil
import subprocess
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

OUTPUT = Path(__file__).parent / "output"
# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00")


def in_fresh_process(
    function: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Result:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *args, **kwargs).result()


def has_r_package(name: str) -> bool:
    if shutil.which("Rscript") is None:
        return False
    probe = f"quit(status = !nzchar(system.file(package = '{name}')))"
    return subprocess.run(["Rscript", "-e", probe], capture_output=True).returncode == 0


def run_r(script: Path, *arguments: object) -> None:
    """Run an R script on one thread; its output is shown only if it fails."""
    finished = subprocess.run(
        ["Rscript", script, *map(str, arguments)],
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    if finished.returncode:
        raise RuntimeError(f"{script.name} failed:\n{finished.stderr}")


def describe_machine() -> str:
    import mvrm

    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return (
        f"mvrm {mvrm.__version__} ({mvrm.instruction_set()}), Python {platform.python_version()}, "
        f"{next(names, platform.machine())}, {os.cpu_count()} cores."
    )


def significant(value: float, digits: int = 3) -> str:
    """Rounded, with thousands separators and never an exponent: 12,300 or 0.00123."""
    if value == 0 or not np.isfinite(value):
        return f"{value:g}"
    decimals = digits - 1 - int(np.floor(np.log10(abs(value))))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def verdict(met: bool) -> str:
    return "yes" if met else "**no**"


def markdown_table(rows: Iterable[Mapping[str, object]]) -> str:
    """A table with a column for every key of any row."""
    rows = list(rows)
    columns = list(dict.fromkeys(key for row in rows for key in row))
    lines = [columns, ["---"] * len(columns), *([str(row.get(key, "")) for key in columns] for row in rows)]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def publish(path: Path, *blocks: str) -> None:
    """Print a Markdown report and write it to `path`."""
    text = "\n\n".join(blocks) + "\n"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    print(f"\n{text}\nWritten to {path}")
