"""CPU time of one trajectory, and of reading the table in its place: python -m benchmarks.network"""

import time
from collections.abc import Callable

import numpy as np

import jaxtherm as jt
from benchmarks.timing import ratio
from validation.network_cases import random_cases


def cpu_seconds(call: Callable[..., object], **arguments: object) -> float:
    start = time.process_time()
    call(**arguments)
    return time.process_time() - start


def main() -> None:
    def network(**case: object) -> jt.Source:
        return jt.nucleosynthesis.run(**case).source()

    def table(**case: object) -> jt.Source:
        return jt.RProcess(**case).source()

    cases = random_cases(20, seed=4)
    print(f"First run, with imports and data: {cpu_seconds(network, **cases[0]):.1f} s")
    for case in cases[:4]:  # loads each mass model
        network(**case), table(**case)
    runs, reads = np.array([[cpu_seconds(call, **case) for call in (network, table)] for case in cases[4:]]).T
    print(f"A run and its source: median {np.median(runs):.2f} s, at most {runs.max():.2f} s")
    print(f"RProcess and its source: {1e3 * np.median(reads):.1f} ms, {ratio(runs, reads):.0f} times faster")


if __name__ == "__main__":
    main()
