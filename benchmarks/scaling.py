"""How far ``find_phases`` reaches: to degree 1,000,000."""

import qiskit_qsp_prony as qsp
from tests.problems import at_peak

from .measure import heading, row
from .peers import Run, in_ffts, run


def main() -> None:
    columns = "Degree", "Seconds", "Times the first", "FFTs of 8d", "Peak MB", "Error"
    heading("A cosine at a peak of 0.3", *columns)
    first = None
    for degree in (100_000, 1_000_000):
        poly = at_peak(qsp.approximate(qsp.targets.cosine(0.995 * degree), degree=degree), 0.3)
        found = run("ours", poly.coef, points=32)
        assert isinstance(found, Run), found
        first = first or found.seconds
        times = (
            f"{found.seconds:.3g}",
            f"{found.seconds / first:.1f}",
            in_ffts(found.seconds, degree),
        )
        row([f"{degree:,}", *times, f"{found.megabytes:.0f}", f"{found.error:.0e}"])


if __name__ == "__main__":
    main()
