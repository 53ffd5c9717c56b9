"""Run the transport over a design of ejecta, fields and compositions.

examples:
  jaxtherm sweep runs/mine --config mine.toml
  jaxtherm sweep runs/mine        (resume it; in a new folder, a small sweep of the whole domain)
  srun jaxtherm sweep runs/big --config big.toml --slurm

The results are DIR/sweep.nc, which xarray opens. A configuration looks like this (days, solar masses, c):
  design = "sobol"                # or "grid"
  points = 64                     # for each field and adiabatic setting
  sources = "any"                 # any source and shape; by default, spheres of a Composition
  fields = ["random"]
  velocity = [0.1, 0.3]
  mass = { min = 1e-3, max = 0.1, count = 8 }
  t_days = { min = 0.02, max = 30, count = 40 }

For f and the heating themselves, with no training, give in place of sources any of:
  ye = [0.1, 0.2, 0.3]            # also entropy, expansion_time, spread and mass_model
  abundances = ["a.txt", "b.txt"]
  profiles = ["model.txt"]        # in place of velocity
"""

import argparse
import sys
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="where the sweep is kept")
    parser.add_argument(
        "--config",
        type=Path,
        metavar="FILE.toml",
        help="the design (default: that of the sweep in DIR, or else 192 Sobol runs over the whole domain)",
    )
    hosts = parser.add_argument_group("several hosts, which must all see DIR")
    launch = hosts.add_mutually_exclusive_group()
    launch.add_argument("--slurm", action="store_true", help="join the other tasks of this srun")
    launch.add_argument("--coordinator", metavar="HOST:PORT", help="the address at which process 0 listens")
    hosts.add_argument("--processes", type=int, metavar="N", help="the number of processes")
    hosts.add_argument("--process-id", type=int, metavar="I", help="this process's number, from 0")


def run(args: argparse.Namespace) -> None:
    from jaxtherm.emulator import SweepConfig, run_sweep
    from jaxtherm.emulator.sweep.cluster import join_cluster
    from jaxtherm.emulator.sweep.store import RESULTS

    config = None if args.config is None else SweepConfig.read(args.config)
    explicit = (args.coordinator, args.processes, args.process_id)
    if args.slurm or any(value is not None for value in explicit):
        join_cluster(*explicit)
    results = run_sweep(args.folder, config)
    print(f"{results.sizes['run']} runs are in {args.folder / RESULTS}", file=sys.stderr)
