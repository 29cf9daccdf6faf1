"""Speed of the estimators, as ratios within one run: ``python -m benchmarks.estimators``.

The baseline is the PDF formula in vectorised numpy, with its coefficients by direct sums. Every
timing is the least CPU time of several calls on one thread. Each call builds and checks its own
`Ticks`, so that none profits from work that an earlier one kept.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from pdfpipe.estimators.contract import bind, estimate
from pdfpipe.ticks import Array, Ticks

ASSETS, RETURNS, STEPS = 20, 2340, 11700
N = 168
M = N ** (4 / 9)
AT = np.arange(1, 20) * 1200 / 23400
TARGETS: dict[str, tuple[int, dict[str, Any]]] = {
    "pdf": (100, {"N": N}),
    "fourier": (40, {"N": N}),
    "lmm": (40, {"B": 41, "J": 46, "K": 14}),
    "sts": (40, {}),
    "adaptive": (20, {}),
}
IN_PIPELINE, TENFOLD_COST = 200, 11

Day = tuple[list[Array], list[Array]]


def random_day(returns: int, steps: int | None = None) -> Day:
    """Correlated Brownian motions with noise, seen at random times, on a grid if it has `steps`."""
    random = np.random.default_rng(0)
    times = []
    for _ in range(ASSETS):
        if steps:
            inner = (1 + random.choice(steps - 1, returns - 1, replace=False)) / steps
        else:
            inner = random.random(returns - 1)
        times.append(np.r_[0, np.sort(inner), 1])
    grid = np.linspace(0, 1, 20 * returns)
    paths = np.cumsum(random.normal(0, (0.05 / len(grid)) ** 0.5, (ASSETS + 1, len(grid))), axis=1)
    noise = random.normal(0, (0.1 / returns) ** 0.5, (ASSETS, returns + 1))
    prices = [np.interp(t, grid, paths[j] + paths[-1]) + noise[j] for j, t in enumerate(times)]
    return times, prices


def baseline(times: list[Array], prices: list[Array]) -> Array:
    """The PDF estimate, by its formula."""
    u = np.arange(-N, N + 1)
    pairs = zip(times, prices, strict=True)
    a = np.array([np.exp(-2j * np.pi * np.outer(u, t[1:])) @ np.diff(x) for t, x in pairs])
    c = np.exp(-2 * np.pi**2 * (u[:, None] - u) ** 2 / M)
    turned = a * np.exp(2j * np.pi * AT[:, None, None] * u)
    return (turned @ c @ turned.conj().mT).real / (2 * N + 1)


def seconds(call: Callable[[], object], repeats: int = 20) -> float:
    """The least CPU time of `call`, which leaves out compiling and loading."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    return min(times)


def cost(day: Day, method: str, settings: dict[str, Any]) -> float:
    """Seconds from a user's arrays to the estimate."""
    return seconds(lambda: estimate(Ticks(*day), AT, method, **settings))


def cost_in_pipeline() -> float:
    """Seconds for `pdf`, from a day as the study stores it."""
    times, prices = random_day(RETURNS, STEPS)
    index, price = np.rint(np.array(times) * STEPS).astype(np.int32), np.array(prices)
    pdf = bind("pdf", {"N": N})
    return seconds(lambda: pdf(Ticks.on_grid(index, price, STEPS), AT))


def show(what: str, taken: float, ratio: float, target: str, met: bool) -> None:
    """Print one row of the table."""
    verdict = "yes" if met else "NO"
    print(f"| {what:<34} | {1e3 * taken:7.2f} | {ratio:6.1f} | {target:>6} | {verdict:<3} |")


def main() -> None:
    """Measure every estimator against its target."""
    day, busy_day = random_day(RETURNS), random_day(10 * RETURNS)
    np.testing.assert_allclose(estimate(Ticks(*day), AT, "pdf", N=N), baseline(*day), rtol=1e-9)
    slow = seconds(lambda: baseline(*day), repeats=3)
    print(f"{ASSETS} assets, {RETURNS} returns each, N = {N}, {len(AT)} times, one thread.")
    print(f"The baseline takes {1e3 * slow:.0f} ms.\n")
    print(f"| {'what':<34} |      ms |  ratio | target | met |")
    print(f"|{'-' * 36}|--------:|-------:|-------:|-----|")
    fast = cost_in_pipeline()
    met = slow / fast >= IN_PIPELINE
    show("pdf in the pipeline: speed-up", fast, slow / fast, f">= {IN_PIPELINE}", met)
    for method, (target, settings) in TARGETS.items():
        fast = cost(day, method, settings)
        show(f"{method}: speed-up", fast, slow / fast, f">= {target}", slow / fast >= target)
        # With the default settings, N and the number of blocks grow with the ticks.
        busy = cost(busy_day, method, {})
        met = busy / fast <= TENFOLD_COST
        show(f"{method}: cost of 10 x the ticks", busy, busy / fast, f"<= {TENFOLD_COST}", met)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
