"""The models. redback registers every function in this module, so it must define and import no other.

Each imports its computation when it is called, since redback loads this module whenever it starts.
"""

from typing import Any

from jaxtherm.plugins import CITATIONS

redback_model_type = "kilonova"


def jaxtherm_kilonova(time: Any, redshift: float, mej: float, vej: float, xlan: float, **kwargs: Any) -> Any:
    """One kilonova component, with emulated thermalization and a spectrum calibrated on Sedona.

    Args:
        time: Observer-frame days since the merger, up to 100 in the rest frame. The flux is zero until the
            merger, and then grows as t² to meet the model at 0.02 d.
        redshift: Sets the distance too, through `cosmology` (default Planck18).
        mej: Ejecta mass in solar masses, from 1e-4 to 0.5.
        vej: Velocity in c, from 0.03 to 0.4, such that the kinetic energy is mej vej² / 2.
        xlan: Lanthanide mass fraction, from 0 to 1.
        **kwargs: `output_format` is "flux_density" (mJy) with `frequency` in Hz; "magnitude" (AB) or "flux"
            (erg/s/cm²) with `bands`; or "spectra" or "sncosmo_source", with an optional `lambda_array` in Å.
            Also `cosmology`, `distance` (Mpc), `ebv`, `host_ebv`, `inclination` (degrees), `field`,
            `coherence`, `composition`, `adiabatic` and `weights` (a file from `jaxtherm train`). Any other is
            refused or warned of.

    Returns:
        What `output_format` names.
    """
    from jaxtherm.redback_plugin.outputs import evaluate

    return evaluate(time, redshift, [(mej, vej, xlan)], kwargs)


def jaxtherm_two_component_kilonova(
    time: Any,
    redshift: float,
    mej_1: float,
    vej_1: float,
    xlan_1: float,
    mej_2: float,
    vej_2: float,
    xlan_2: float,
    **kwargs: Any,
) -> Any:
    """The sum of two components, each as in `jaxtherm_kilonova`. The priors keep `xlan_1` below `xlan_2`.

    Args:
        time: Observer-frame days since the merger.
        redshift: Sets the distance too.
        mej_1: The first component's mass in solar masses, from 1e-4 to 0.5.
        vej_1: The first component's velocity in c, from 0.03 to 0.4.
        xlan_1: The first component's lanthanide mass fraction, from 0 to 1.
        mej_2: The second's.
        vej_2: The second's.
        xlan_2: The second's.
        **kwargs: As in `jaxtherm_kilonova`.
    """
    from jaxtherm.redback_plugin.outputs import evaluate

    return evaluate(time, redshift, [(mej_1, vej_1, xlan_1), (mej_2, vej_2, xlan_2)], kwargs)


def jaxtherm_ye_kilonova(time: Any, redshift: float, mej: float, vej: float, ye: float, **kwargs: Any) -> Any:
    """As `jaxtherm_kilonova`, with the heating and lanthanides of an r-process at electron fraction `ye`.

    Args:
        time: Observer-frame days since the merger.
        redshift: Sets the distance too.
        mej: Mass in solar masses, from 1e-4 to 0.5.
        vej: Velocity in c, from 0.03 to 0.4.
        ye: Electron fraction, from 0.01 to 0.44.
        **kwargs: As in `jaxtherm_kilonova`, but in place of `composition` come the other arguments of
            `jaxtherm.RProcess`: `entropy` (k_B per baryon), `expansion_time` (ms), `mass_model`, `spread`
            and `hydrogen_envelope`.
    """
    from jaxtherm.redback_plugin.outputs import evaluate

    return evaluate(time, redshift, [(mej, vej, ye)], kwargs, by_ye=True)


def jaxtherm_two_component_ye_kilonova(
    time: Any,
    redshift: float,
    mej_1: float,
    vej_1: float,
    ye_1: float,
    mej_2: float,
    vej_2: float,
    ye_2: float,
    **kwargs: Any,
) -> Any:
    """The sum of two components, each as in `jaxtherm_ye_kilonova`. The priors keep `ye_1` above `ye_2`.

    Args:
        time: Observer-frame days since the merger.
        redshift: Sets the distance too.
        mej_1: The first component's mass in solar masses, from 1e-4 to 0.5.
        vej_1: The first component's velocity in c, from 0.03 to 0.4.
        ye_1: The first component's electron fraction, from 0.01 to 0.44.
        mej_2: The second's.
        vej_2: The second's.
        ye_2: The second's.
        **kwargs: As in `jaxtherm_ye_kilonova`.
    """
    from jaxtherm.redback_plugin.outputs import evaluate

    return evaluate(time, redshift, [(mej_1, vej_1, ye_1), (mej_2, vej_2, ye_2)], kwargs, by_ye=True)


def jaxtherm_inclined_kilonova(
    time: Any, redshift: float, mej: float, vej: float, ye: float, inclination: float, **kwargs: Any
) -> Any:
    """`jaxtherm_ye_kilonova` seen from one direction.

    Args:
        time: Observer-frame days since the merger.
        redshift: Sets the distance too.
        mej: Mass in solar masses, from 1e-4 to 0.5.
        vej: Velocity in c, from 0.03 to 0.4.
        ye: Electron fraction, from 0.01 to 0.44.
        inclination: Degrees from the pole, from 0 to 180.
        **kwargs: As in `jaxtherm_ye_kilonova`.
    """
    return jaxtherm_ye_kilonova(time, redshift, mej, vej, ye, inclination=inclination, **kwargs)


def jaxtherm_two_component_inclined_kilonova(
    time: Any,
    redshift: float,
    mej_1: float,
    vej_1: float,
    ye_1: float,
    mej_2: float,
    vej_2: float,
    ye_2: float,
    inclination: float,
    **kwargs: Any,
) -> Any:
    """`jaxtherm_two_component_ye_kilonova` seen from one direction.

    Args:
        time: Observer-frame days since the merger.
        redshift: Sets the distance too.
        mej_1: The first component's mass in solar masses, from 1e-4 to 0.5.
        vej_1: The first component's velocity in c, from 0.03 to 0.4.
        ye_1: The first component's electron fraction, from 0.01 to 0.44.
        mej_2: The second's.
        vej_2: The second's.
        ye_2: The second's.
        inclination: Degrees from the pole, from 0 to 180.
        **kwargs: As in `jaxtherm_ye_kilonova`.
    """
    return jaxtherm_two_component_ye_kilonova(
        time, redshift, mej_1, vej_1, ye_1, mej_2, vej_2, ye_2, inclination=inclination, **kwargs
    )


redback_model_metadata = {}
for _model in (
    jaxtherm_kilonova,
    jaxtherm_two_component_kilonova,
    jaxtherm_ye_kilonova,
    jaxtherm_two_component_ye_kilonova,
    jaxtherm_inclined_kilonova,
    jaxtherm_two_component_inclined_kilonova,
):
    _model.citation = ", ".join(CITATIONS)  # type: ignore[union-attr]
    redback_model_metadata[_model.__name__] = {
        "model_type": redback_model_type,
        "output_formats": ("flux_density", "magnitude", "flux", "spectra", "sncosmo_source"),
        "required_kwargs": ("output_format",),
        "has_prior": True,
        "supports_extinction": True,
        "speed": "fast",
        "max_time_days": 100.0,
    }
del _model  # redback would register it
