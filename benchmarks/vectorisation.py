"""Checks in gfortran's report that every `!$omp simd` loop is vectorised at full width.

python benchmarks/vectorisation.py [SET ...]    (on x86-64 Linux, with meson and ninja at hand)
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
VECTOR_BYTES = {"baseline": 16, "avx2": 32, "avx512": 64}
# A few loops come in two forms, and a comment says which builds have which.
NOT_BUILT = dict.fromkeys(VECTOR_BYTES, "lanes > vector") | {"avx2": "lanes == vector"}


def marked_loops(name):
    """The file, first line, last line and full width in bytes of each that the set's builds run."""
    for path in sorted((ROOT / "fortran").rglob("*.f90")):
        lines = path.read_text().splitlines()
        for number, line in enumerate(lines, 1):
            if re.match(r" *!\$omp (do )?simd", line) and not line.endswith(NOT_BUILT[name]):
                end = line[: line.index("!")] + "end do"
                short = [8 * int(length) for length in re.findall(r"simdlen\((\d+)", line)]
                width = min([VECTOR_BYTES[name], *short])
                yield path.name, number, lines.index(end, number) + 1, width


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def compile_kernels(build, name, flags):
    """The compiler's report, and the functions that the result imports."""
    if not build.exists():
        option = f"-Dfortran_args={flags} -fopt-info-vec-optimized-missed"
        output_of("meson", "setup", build, ROOT, option)
    targets = output_of("ninja", "-C", build, "-t", "targets", "all")
    target = re.search(rf"^(\S+_kernels_{name}\.\S+\.so):", targets, re.M)[1]
    return output_of("ninja", "-C", build, target) + output_of("nm", "-D", build / target)


def loops_in(report, loops, verdict):
    """Those of which the report has a line with that verdict, where {} is their full width."""
    lines = set(re.findall(r"(\w+\.f90):(\d+):\d+: (\w+: (?:loop|couldn't) vectorize.*)", report))
    return {
        (file, first, last, width)
        for at, line, said in lines
        for file, first, last, width in loops
        if at == file and first <= int(line) <= last and said.startswith(verdict.format(width))
    }


def scalar_loops(folder, name):
    """Those that no build of a set has vectorised, and those that one of them tried in vain."""
    loops, scalar = list(marked_loops(name)), []
    never = set(loops)
    for build in (f"{name}_{axes}{kind}" for axes in ("2d", "3d") for kind in ("", "_single")):
        # -g leaves the code alone, but changes which loops are reported at an inlined line.
        report = "".join(compile_kernels(Path(folder, g), build, g) for g in ("-g0", "-g"))
        failed = loops_in(report, loops, "missed: couldn't vectorize loop")
        failed -= loops_in(report, loops, "optimized: loop vectorized")
        scalar += [f"{file}:{first} in {build}" for file, first, *_ in sorted(failed)]
        never -= loops_in(report, loops, "optimized: loop vectorized using {} ")
        numbers = VECTOR_BYTES[name] // (4 if build.endswith("single") else 8)
        calls = re.findall(rf"_ZGV\wN{numbers}v_(exp|log)", report)
        scalar += [f"{call} in {build}" for call in sorted({"exp", "log"} - set(calls))]
    return scalar + [f"{file}:{first}" for file, first, *_ in sorted(never)]


def main():
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or VECTOR_BYTES:
            scalar = scalar_loops(folder, name)
            print(f"{name}: scalar are {', '.join(scalar) or 'none'}")
            missed += len(scalar)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
