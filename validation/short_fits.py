"""Many short fits that share one compiled program, kept in a file so that a run can resume."""

import json
import random
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jax
from tqdm import tqdm

from jaxtherm.inference import Config, Photometry
from jaxtherm.inference.fitting import posterior_of
from jaxtherm.inference.preparation import set_up
from jaxtherm.inference.sampling.posterior import Posterior

# The default model, with a chain just long enough to place a 5% quantile to a fifth of a standard deviation.
SHORT = Config(chains=1, warmup=80, draws=170, starts=3)

jax.config.update("jax_cpu_enable_async_dispatch", False)  # as `jaxtherm fit` does

Record = dict[str, Any]


def short_fit(data: Photometry, config: Config, seed: int) -> Posterior:
    """Only the draws: no evidence, predictions or warnings."""
    return posterior_of(set_up(data, config.updated(seed=seed)), evidence=False)


def resumed(keep: Path, jobs: Mapping[str, Callable[[], Record]]) -> dict[str, Record]:
    """The record of each job, from the file `keep` if it is there, and otherwise run and added to it.

    The jobs are taken in a random order, so several processes may share one file and the work.
    """
    keep.parent.mkdir(parents=True, exist_ok=True)
    keep.touch()
    for name in tqdm(random.sample(list(jobs), len(jobs)), unit="fit", mininterval=5):
        if name not in _finished(keep):
            line = json.dumps({"job": name, **jobs[name]()})
            with keep.open("a") as file:
                file.write(line + "\n")
    finished = _finished(keep)
    return {name: finished[name] for name in jobs}


def _finished(keep: Path) -> dict[str, Record]:
    return {record.pop("job"): record for record in map(json.loads, keep.read_text().splitlines())}
