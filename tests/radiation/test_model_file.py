"""Reading a simulation's shells with their composition."""

import warnings

import numpy as np
import pytest

import jaxtherm as jt
from jaxtherm.cli import main
from jaxtherm.constants import DAY, M_SUN, C

pytestmark = pytest.mark.filterwarnings("ignore:.*worst of its layers")

ARTIS = """# made up
3
0.1
#inputcellid velocity_outer logrho X_Fegroup X_Ni56 X_Sr88 X_Nd147 X_Te132
1 30000 -10.0 1.0 0.0 0.0 0.5 0.5
2 45000 -99 0 0 0 0 0
3 60000 -11.0 1.0 0.1 0.9 0.0 0.0
"""
TABLE = "# epoch = 1 d\nv_outer,density,Ye\n0.1,1e-13,0.15\n0.15,5e-14,0.15\n0.2,1e-14,0.3\n"


def written(tmp_path, text):
    (tmp_path / "model.txt").write_text(text)
    return tmp_path / "model.txt"


def cylinder(radial=6, vertical=12):
    """A uniform ball of 0.2 c at 1 d, on a grid that ends at 0.3 c. Its poles are strontium."""
    width = 0.3 * C * DAY / radial
    rows = []
    for z in (np.arange(vertical) + 0.5 - vertical / 2) * width:
        for r in (np.arange(radial) + 0.5) * width:
            inside, polar = np.hypot(r, z) < 0.2 * C * DAY, abs(z) > r
            rows.append(f"{len(rows) + 1} {r} {z} {1e-13 * inside} {1.0 * polar} {1.0 * (not polar)}")
    return "\n".join(
        [
            f"{radial} {vertical}",
            "1.0",
            str(0.3 * C),
            "#inputcellid pos_rcyl_mid pos_z_mid rho X_Sr91 X_Nd147",
            *rows,
            "",
        ]
    )


def test_artis_gives_each_layer_its_elements_and_decays(tmp_path):
    ejecta, layers = jt.read_model(written(tmp_path, ARTIS).parent)
    volumes = 4 * np.pi / 3 * np.diff((np.array([0, 3e9, 4.5e9, 6e9]) * 0.1 * DAY) ** 3)
    assert ejecta.mass == pytest.approx(volumes @ [1e-10, 0, 1e-11] / M_SUN, rel=1e-3)
    np.testing.assert_allclose(layers.boundaries, [4.5e9 / C])
    inner, outer = layers.mixes
    assert outer.background.inner.abundances[37] == pytest.approx(0.9 / 88, rel=1e-3)
    assert inner.background.inner.abundances[59] == pytest.approx(0.5 / 147 * 2 ** (-0.9 / 10.98), rel=2e-3)
    assert next(iter(outer.dominant(1.0))) == "Ni-56" and inner.start == pytest.approx(0.1, abs=1e-3)


def test_a_table_of_ye_merges_only_equal_rows(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ejecta, layers = jt.read_model(written(tmp_path, TABLE))
    assert [mix.ye for mix in layers.mixes] == pytest.approx([0.15, 0.3]) and layers.boundaries == [0.15]
    assert ejecta.mass == jt.Ejecta.from_profile(tmp_path / "model.txt").mass


def test_many_rows_are_merged_with_a_warning_and_keep_their_mean(tmp_path):
    velocity = np.linspace(0.004, 0.3, 75)
    text = "v rho Ye\n" + "".join(f"{v:.4f} 1 {0.1 + v:.4f}\n" for v in velocity)
    with pytest.warns(UserWarning, match="75 shells.*12 layers"):
        ejecta, layers = jt.read_model(written(tmp_path, text), mass=0.01)
    shares = np.diff(ejecta.enclosed_mass(layers.boundaries), prepend=0, append=1)
    assert shares @ [mix.ye for mix in layers.mixes] == pytest.approx(0.1 + 0.75 * 0.3, rel=0.01)


def test_two_dimensions_are_averaged_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="averaged over angles"):
        ejecta, layers = jt.read_model(written(tmp_path, cylinder()))
    cells = np.loadtxt(tmp_path / "model.txt", skiprows=4)
    masses = 2 * np.pi * cells[:, 1] * (0.05 * C * DAY) ** 2 * cells[:, 3]
    assert ejecta.mass == pytest.approx(masses.sum() / M_SUN, rel=1e-4)
    assert ejecta.velocity == pytest.approx(0.2 * np.sqrt(3 / 5), rel=0.06)
    shares = np.diff(ejecta.enclosed_mass(layers.boundaries), prepend=0, append=1)
    light = [91 * mix.background.inner.abundances[:50].sum() for mix in layers.mixes]
    assert shares @ light == pytest.approx(masses @ cells[:, 4] / masses.sum(), rel=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ARTIS.replace("0.1 0.9", "0.1 0.2"), "line 7.*sum to 0.3"),
        (ARTIS.replace("0.1 0.9", "0.1 nan"), "line 7.*not a finite number"),
        (ARTIS.replace(" 0.5 0.5", " 0.5"), "line 5.*header's 8 columns"),
        (ARTIS.rpartition("3 6")[0], "announces 3 cells"),
        (cylinder().replace("1.0\n", "2.0\n", 1), "line 5.*on the grid"),
        (TABLE.replace("0.3\n", "0.5\n"), "line 5: Ye must be from 0.01 to 0.44"),
        (TABLE.replace("Ye", "T"), "no column of Ye"),
    ],
)
def test_a_faulty_file_is_refused_by_its_line(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        jt.read_model(written(tmp_path, text))


@pytest.mark.parametrize("text", [ARTIS, TABLE])
def test_the_calibrated_model_says_that_it_leaves_the_composition_out(tmp_path, text, capsys):
    options = ["--profile", str(written(tmp_path, text)), "--method", "complete", "--times", "1"]
    assert main(["lightcurve", *options]) == 0
    assert "--model transfer" in capsys.readouterr().err


@pytest.mark.slow
def test_one_simulation_in_one_and_two_dimensions(reference_data):
    flat = jt.read_model(reference_data / "ejecta" / "artis_1d")
    with pytest.warns(UserWarning, match="averaged over angles"):
        averaged = jt.read_model(reference_data / "ejecta" / "artis_2d")
    powers = []
    for ejecta, layers in (flat, averaged):
        shares = np.diff(ejecta.enclosed_mass(layers.boundaries), prepend=0, append=1)
        powers.append(ejecta.mass * shares @ [mix.power(1.0) for mix in layers.mixes])
    assert len(flat[1].mixes) == 25 and powers[0] == pytest.approx(powers[1], rel=0.15)


@pytest.mark.slow
def test_the_transport_heats_each_layer_of_a_file_where_it_deposits(tmp_path):
    ejecta, layers = jt.read_model(written(tmp_path, TABLE))
    curve = jt.radiate([1.0, 8.0], ejecta, layers)
    power = np.array([mix.source().power(np.array([1.0, 8.0])) for mix in layers.mixes]).T
    layer = (np.asarray(curve.velocity[:-1]) > 0.1499).astype(int)
    f = np.asarray(curve.heating) / power[:, layer]
    assert f[1, layer == 0].mean() > 1.5 * f[1, layer == 1].mean()  # the dense layer keeps more
    whole = jt.thermalize([1.0, 8.0], ejecta, jt.Field.random(), layers.mixes[0]).total
    np.testing.assert_allclose(f @ np.asarray(curve.mass) / ejecta.mass, whole, rtol=0.15)
