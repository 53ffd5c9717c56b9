"""What can be checked for a GPU or TPU without one."""

import os
import re
import subprocess
import sys

import jax
import numpy as np
import pytest

import jaxtherm as jt
from benchmarks.accelerator import report
from jaxtherm.emulator import Emulator
from jaxtherm.inference import prepare
from jaxtherm.inference.sampling import kernels


def rounded_products(function, *arguments):
    """The matrix products of floats that an accelerator would round to bfloat16 or TF32."""
    text = jax.jit(function).lower(*arguments).as_text()
    products = re.findall(r"stablehlo\.(?:dot_general|dot|convolution)\b.*f32>$", text, re.MULTILINE)
    assert products
    return [line for line in products if line.count("HIGHEST") < 2]


def test_the_check_sees_a_default_product():
    assert len(rounded_products(lambda x: x @ x, np.eye(3))) == 1


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("event", "settings"), [("at2017gfo", {"binary": "bns"}), ("grb130603b", {"afterglow": True})]
)
def test_the_likelihood_and_the_sampler_multiply_at_full_precision(event, settings):
    problem = prepare(event, **settings)
    z = np.zeros((2, problem.size))
    assert not rounded_products(jax.grad(problem.log_density), z[0])
    jobs = kernels._Job(kernels.Point(z, z[:, 0], z), z[:, 0])
    assert not rounded_products(
        kernels._program, problem, jobs, 1, np.eye(problem.size), np.zeros(2, np.uint32)
    )


@pytest.mark.slow
@pytest.mark.parametrize("model", ["transport", "emulator", "transfer"])
def test_the_physics_multiplies_at_full_precision(model):
    def result(velocity):
        ejecta, mix = jt.Ejecta(0.01, velocity), jt.RProcess(velocity, spread=velocity / 10)
        if model == "transfer":
            return jt.radiate([1.0, 3.0], ejecta, mix).absolute_magnitude("J")
        return (jt.thermalize if model == "transport" else Emulator.load())(
            [1.0, 3.0], ejecta, jt.Field.random(), mix
        ).total

    assert not rounded_products(result, 0.2)


@pytest.mark.parametrize("wrong", [1.01, np.nan])
def test_the_benchmark_fails_on_a_wrong_result(wrong):
    cpu = {"emulator": np.ones(3), "emulator seconds": 1.0, "emulator repeats": True}
    assert report(cpu, cpu) and not report(cpu | {"emulator": np.array([1, wrong, 1])}, cpu)


@pytest.mark.slow
def test_the_benchmark_passes_on_three_cpu_devices():
    command = [sys.executable, "-m", "benchmarks.accelerator", "--models", "4", "emulator", "sweep"]
    done = subprocess.run(
        command, env=os.environ | {"JAX_NUM_CPU_DEVICES": "3"}, capture_output=True, text=True
    )
    assert (
        done.returncode == 0 and done.stdout.startswith("3 × cpu") and done.stdout.count("| yes | yes |") == 2
    ), done.stderr
