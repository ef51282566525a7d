import numpy as np
import pytest

import quietzone as qz
from quietzone.cli import main
from quietzone.measurement.poses import rotations
from support import ARRAY, DIPOLE, HERTZIAN, REFERENCE, ROOT, YAGI, error_db, link, other, plate

pytestmark = pytest.mark.filterwarnings("ignore::quietzone.AccuracyWarning")
APERTURE = {"type": "aperture", "size": [0.4, 0.4], "phase_error": 30}
ECHOES = [
    {"position": [1.2, -1.1, 0.7], "direction": [1, 1, 0.3], "level_db": 0, "phase": 40},
    {"position": [-2.0, 0.4, -1.3], "level_db": 3},
]


def scanned(scan=None, **tables):
    return qz.simulate(
        other("near-field", **{"scan": {"distance": 1.0, "step": 7.5, **(scan or {})}, "aut": APERTURE, **tables})
    )


def e_s(data, **options):
    return qz.score(qz.reconstruct(data.aut_room, **options), data.aut_free)["e_s_db"]


@pytest.fixture(scope="module")
def echoic():
    return scanned(echo=ECHOES)


def test_the_scan_is_the_link_between_two_short_dipoles():
    data = scanned({"step": 45}, aut={**HERTZIAN, "offset": [0.1, 0, 0]}, echo=ECHOES[1:])
    expected = [
        link((0.1, 0, 0), (0, 0, 1), turn[0], turn[2])
        + 10 ** (3 / 20) * link(ECHOES[1]["position"], (0, 0, 1), turn[0], turn[2])
        for turn in rotations(data.aut_room.places)
    ]
    assert error_db(data.aut_room.values, expected) < -100


@pytest.mark.parametrize("probe", [HERTZIAN, {**ARRAY, "turn": [20, 0, 0]}, YAGI], ids=["dipole", "array", "yagi"])
def test_with_no_echoes_the_far_field_is_exact_for_any_probe(probe):
    data = scanned(probe=probe)
    estimate = qz.reconstruct(data.aut_room)
    assert error_db(estimate.s21, data.aut_free.s21) < (-80 if probe is HERTZIAN else -60)
    if probe is YAGI:
        uncorrected = qz.Sweep(data.aut_room.frequency, data.aut_room.places, data.aut_room.values[:, 0])
        plain = qz.reconstruct(uncorrected, "scattering-centers", distance=1, radius=0.3, centers="none")
        assert (
            qz.score(plain, data.aut_free)["normalised_rms_db"]
            > qz.score(estimate, data.aut_free)["normalised_rms_db"] + 20
        )


def test_each_form_gains_by_what_it_knows(echoic):
    found = {form: e_s(echoic, centers=form) for form in ("none", "locations", "directions", "search")}
    print(found)
    assert found["none"] > -15
    assert found["locations"] < -80
    assert found["directions"] < found["none"] - 10
    assert found["search"] < found["none"] - 20


def test_the_echoes_are_located_in_noise():
    data = scanned({"noise_floor_db": -75, "knows": "nothing"}, echo=ECHOES)
    estimate = qz.reconstruct(data.aut_room)
    assert set(data.aut_room.setup) == {"distance", "radius"}
    assert all("({:.2f}, {:.2f}, {:.2f}) m".format(*echo["position"]) in " ".join(estimate.notes) for echo in ECHOES)
    assert estimate.error_db == pytest.approx(qz.score(estimate, data.aut_free)["e_s_db"], abs=6)


@pytest.mark.parametrize("turn", [0, 40])
def test_centres_in_the_apertures_plane_remove_echoes_from_that_plane(turn):
    along = np.array([-np.sin(np.radians(turn)), np.cos(np.radians(turn)), 0])
    echoes = [{"position": (1.5 * along + [0, 0, z]).tolist(), "level_db": 0} for z in (0.3, -1.2)]
    data = scanned(aut={**APERTURE, "turn": [0, 0, turn]}, echo=echoes)
    gain = e_s(data, centers="none") - e_s(data, centers="plane")
    print(f"gain {gain:.1f} dB")
    assert gain > 5


@pytest.mark.parametrize(
    ("room", "gain"),
    [
        ({"plane": [{"point": [0, 0, -1.3], "normal": [0, 0, 1]}]}, 31),
        ({"plane": [{"point": [0, 0, -1.3], "normal": [0, 0, 1], "material": "concrete"}]}, 4),
        ({"plate": [plate([1.5, 0.5, 0], [-1, -0.4, 0], [0.3, 0.3])]}, 12),
    ],
    ids=["metal floor", "concrete floor", "plate"],
)
def test_the_search_helps_in_the_simulators_rooms(room, gain):
    data = scanned({"step": 10}, aut={**APERTURE, "size": [0.2, 0.2], "turn": [0, 30, 0]}, **room)
    raw, found = e_s(data, centers="none"), e_s(data)
    print(f"raw {raw:.1f} dB, located {found:.1f} dB")
    assert found < raw - max(gain - 3, 3)


def test_a_yagi_beside_rods_by_nec2c_is_corrected_and_states_its_error():
    scan, truth = (qz.read(REFERENCE / f"near-field/aut_{name}.csv") for name in ("room", "far"))
    estimate = qz.reconstruct(scan, "scattering-centers", distance=0.5, radius=0.14)
    print(f"nec2c: E_S {(found := qz.score(estimate, truth)['e_s_db']):.1f} dB, stated {estimate.error_db:.1f} dB")
    assert found < -32
    assert estimate.error_db == pytest.approx(found, abs=8)


def test_an_arch_with_negative_theta_gives_a_dipoles_pattern():
    scan = qz.read(ROOT / "tests/data/field-cases/sweeps/arch-scan.csv")
    estimate = qz.reconstruct(scan, "scattering-centers", distance=0.5, radius=0.05)
    theta, _, chi = np.radians(scan.poses.T)
    dipole = np.sin(theta) * np.cos(chi)
    np.testing.assert_array_equal(estimate.poses, scan.poses)
    assert error_db(estimate.s21[0], dipole * (dipole @ estimate.s21[0]) / (dipole @ dipole)) < -60


def test_a_users_sweep_is_transformed_from_the_command_line(echoic, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    qz.write(qz.Sweep(1.5e9, echoic.aut_room.places, echoic.aut_room.values[:, 0]), "scan.csv")
    line = "reconstruct scan.csv -o far.nc --method scattering-centers --radius 30cm"
    assert main(line.split()) == 2
    assert "scan.csv: the distance is needed" in capsys.readouterr().err
    assert main(f"{line} --distance 1 --location 1.2 -1.1 0.7 --location -2 0.4 -1.3".split()) == 0
    assert qz.score(qz.read("far.nc"), echoic.aut_free)["e_s_db"] < -80
    assert main(f"{line.replace('30cm', '90cm')} --distance 1".split()) == 2
    assert "too few angles" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"echo": [{"position": [0.5, 0, 0]}]}, "echo 1: lies on or inside"),
        (
            {"plane": [{"point": [0, 0, -0.8], "normal": [0, 0, 1]}]},
            "plane 1 is 0.8 m from the antenna, within the scan",
        ),
        ({"scan": {"step": 7}}, "does not divide 180"),
        ({"scan": {"distance": 0.2}}, "the probe would meet the antenna"),
    ],
)
def test_an_impossible_scan_is_refused(tables, message):
    with pytest.raises(qz.InputError, match=message):
        scanned(**tables)


def test_the_bound_holds_for_a_dipole_that_scatters_its_own_image_again():
    data = scanned(
        {"distance": 0.4, "step": 12},
        aut={**DIPOLE, "turn": [90, 0, 0]},
        plane=[{"point": [0, 0, -0.7], "normal": [0, 0, 1]}],
    )
    estimate = qz.reconstruct(data.aut_room)
    assert "only the bound counts" in " ".join(estimate.notes)
    assert estimate.error_db + 10 < qz.score(estimate, data.aut_free)["e_s_db"] < estimate.error_bound_db
