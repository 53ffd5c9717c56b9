"""Four bursts with a claimed kilonova, each fitted with the default model and an afterglow.

The photometry is read from JAXTHERM_REFERENCE_DATA. Each result is kept, so a run that is stopped goes on.
"""

import argparse
import os
import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from jaxtherm.inference import Config, Normal, fit, read_photometry
from validation.markdown import print_table
from validation.short_fits import resumed

FIGURES = Path(__file__).resolve().parents[1] / "docs" / "figures"
SHORT = Config(chains=2, warmup=120, draws=250, starts=8)


class Event(NamedTuple):
    file: str
    merger_time: float  # MJD
    settings: dict[str, Any]


# Two files do not say what Milky Way dust is in them, and none is applied to those.
EVENTS = {
    "GRB 211211A": Event("nmma/GRB211211A.txt", 59559.54791667, {"redshift": 0.0763, "ebv": 0.0}),
    "GRB 160821B": Event("gwemlightcurves/GRB160821B.dat", 57621.93696, {"redshift": 0.1613, "ebv": 0.0}),
    "GRB 050709": Event("osc_catalog/GRB050709.json", 53560.94209, {}),
    # The host's A_V = 0.86 ± 0.15 of de Ugarte Postigo et al. (2014), over R_V = 3.1.
    "GRB 130603B": Event("osc_catalog/GRB130603B.json", 56446.65919, {"host_ebv": Normal(0.277, 0.048)}),
}


def run(name: str, out: Path, config: Config) -> dict[str, Any]:
    event, began = EVENTS[name], time.process_time()
    path = Path(os.environ["JAXTHERM_REFERENCE_DATA"], "photometry", event.file)
    data = read_photometry(path, merger_time=event.merger_time)
    result = fit(data, config, afterglow=True, **event.settings)
    stem = name.lower().replace(" ", "")
    result.save(out / stem, overwrite=True)
    figure = result.plot_all_bands()
    figure.axes[0].set_title(name)
    figure.savefig(FIGURES / f"afterglow_{stem}.png")
    return {"summary": result.summary, "seconds": time.process_time() - began}


def row(name: str, summary: dict[str, Any], seconds: float) -> list[str]:
    found, parameters = summary["kilonova"], summary["parameters"]
    return [
        name,
        str(summary["inputs"]["detections"] + summary["inputs"]["upper_limits"]),
        "{log_bayes_factor:.1f} ± {log_bayes_factor_error:.1f}".format(**found),
        "{median:.2g} ({q05:.2g}–{q95:.2g})".format(**parameters["total_mass"]),
        f"{summary['residuals']['rms']:.2f}",
        str(summary["sampler"]["draws"]),
        f"{max(p['r_hat'] or 0 for p in parameters.values()):.3f}",
        f"{seconds / 60:.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, default=Path("results/afterglow_events"))
    parser.add_argument("--only", nargs="+", choices=EVENTS, default=list(EVENTS))
    parser.add_argument("--short", action="store_true", help="two chains of 250 draws, too few to converge")
    args = parser.parse_args()
    config = SHORT if args.short else Config()
    warnings.simplefilter("ignore")  # they are in each summary
    done = resumed(
        args.out / "kept.jsonl", {name: partial(run, name, args.out, config) for name in args.only}
    )
    header = [
        "Event",
        "Rows",
        "ln B",
        "Mass (M☉)",
        "rms (mag)",
        "Draws a chain",
        "Largest R-hat",
        "CPU minutes",
    ]
    print_table(header, (row(name, **record) for name, record in done.items()))


if __name__ == "__main__":
    main()
