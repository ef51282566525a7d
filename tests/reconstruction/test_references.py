"""Probe positions, a reference with a band, references that could do harm, and ragged data."""

from dataclasses import replace

import numpy as np
import pytest

import quietzone as qz
from azimuth_cuts import PHI, beam, in_room, reference
from plane_waves import DIRECT, array, measured, sphere
from quietzone.cli import main
from support import REFERENCE, ROOT, cut, error_db, noisy

pytestmark = pytest.mark.filterwarnings("ignore::quietzone.AccuracyWarning")
CASES, PLACES = ROOT / "tests/data/field-cases", REFERENCE / "probe-positions"


def e_s(estimate, truth):
    return qz.score(estimate, truth)["e_s_db"]


def simulated(name, **reference_keys):
    scenario = qz.load_scenario(CASES / f"rooms/{name}.toml")
    return qz.simulate(scenario.model_copy(update={"reference": scenario.reference.model_copy(update=reference_keys)}))


@pytest.mark.parametrize(("count", "bar"), [(2, -25), (8, -32)])
def test_probe_positions_remove_a_floors_echo_from_one_cut(count, bar, tmp_path):
    line = ["reconstruct", "--positions", "--reference-free", f"{PLACES}/ref_free.csv", "-o", f"{tmp_path}/out.nc"]
    for place in range(1, count + 1):
        line[1:1] = [f"{PLACES}/aut_room_{count + 1 - place}.csv"]
        line += ["--reference-room", f"{PLACES}/ref_room_{place}.csv"]
    assert main(line) == 0
    estimate = qz.read(tmp_path / "out.nc")
    print(f"{count} positions: E_S {(found := e_s(estimate, qz.read(PLACES / 'aut_free.csv'))):.1f} dB")
    assert found < min(bar, estimate.error_bound_db)


def test_each_position_needs_its_reference():
    sweeps = [qz.read(PLACES / f"aut_room_{place}.csv") for place in (1, 2)]
    with pytest.raises(qz.InputError, match="each of the 2 probe positions needs the reference's sweep"):
        qz.reconstruct(sweeps, positions=True, reference_room=sweeps[0], reference_free=sweeps[0])
    assert "Only the first probe position is used" in " ".join(qz.reconstruct(sweeps, positions=True).warnings)


def test_positions_give_test_zone_what_one_roll_lacks():
    poses, test, known = sphere([0], 15), array(1, 2), array(2, 2.5)
    rooms = [[*DIRECT, (-55, 10, 0.5 * 1j**i, 0.2 * 1j**i), (20, -50, 0.4 * np.exp(2.3j * i), 0)] for i in range(3)]
    tests, knowns = ([measured(antenna, poses, room) for room in rooms] for antenna in (test, known))
    found = [
        qz.reconstruct(
            tests[:n], "test-zone", positions=True, reference_room=knowns[:n], reference_free=measured(known, poses)
        )
        for n in (1, 3)
    ]
    one, three = (error_db(estimate.s21, measured(test, poses).s21) for estimate in found)
    assert three < one - 15


def over_a_band(antenna, poses, echo, level_db, seed):
    """An echo as strong as the direct path hides other modes at each frequency."""
    band = np.linspace(1.47e9, 1.53e9, 9)
    rooms = [[*DIRECT, (180, 0, echo * np.exp(-2j * np.pi * f * 14e-9), 0)] for f in band]
    sweep = qz.Sweep(band, poses, np.vstack([measured(antenna, poses, room).s21 for room in rooms]))
    return noisy(sweep, level_db, np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("method", "poses"),
    [("deconvolution", cut(PHI, PHI).poses), ("test-zone", sphere([0, 90], 20))],
    ids=["cut", "sphere"],
)
def test_a_reference_and_a_band_together_beat_each_frequency_alone(method, poses):
    test, known = array(1, 1.5), array(2, 2)
    given = {
        "reference_room": over_a_band(known, poses, 1, -40, 1),
        "reference_free": over_a_band(known, poses, 0, -99, 2),
    }
    room, truth = over_a_band(test, poses, 1, -40, 3), over_a_band(test, poses, 0, -200, 4)
    alone, together = (qz.reconstruct(room, name, **given) for name in (method, f"{method}+time-gate"))
    assert error_db(together.s21, truth.s21) < error_db(alone.s21, truth.s21) - 3
    assert {text for text in alone.warnings if "is poor" not in text} <= set(together.warnings)
    if method == "test-zone":
        assert error_db(together.pattern.like(together).s21, together.s21) < -80


@pytest.mark.parametrize("offset", [0.03, 0.05, 0.09, 0.11, 0.13, 0.15])
def test_a_dipole_off_centre_does_no_harm(offset):
    data = simulated("offset-dipole", offset=(offset, 0, 0))
    estimate = qz.reconstruct(data.aut_room, reference_room=data.ref_room, reference_free=data.ref_free)
    assert e_s(estimate, data.aut_free) < min(e_s(data.aut_room, data.aut_free), estimate.error_bound_db)


def test_a_centred_dipole_is_said_to_be_of_no_use_and_the_band_serves():
    data = simulated("narrow-band")
    estimate = qz.reconstruct(data.aut_room, reference_room=data.ref_room, reference_free=data.ref_free)
    assert e_s(estimate, data.aut_free) < e_s(data.aut_room, data.aut_free) - 6
    assert estimate.error_db == pytest.approx(e_s(estimate, data.aut_free), abs=8)
    assert "The reference is of no use" in (text := " ".join(estimate.warnings))
    assert "omnidirectional" in text
    assert "measure a reference" not in text


def test_a_reference_known_by_its_pattern_takes_an_offset():
    data, pattern = simulated("known-dipole"), qz.read(CASES / "rooms/dipole-pattern.csv")
    known = {"reference_room": data.ref_room, "reference_free": pattern}
    with pytest.raises(qz.InputError, match="--reference-offset"):
        qz.reconstruct(data.aut_room, "deconvolution", **known)
    moved = qz.calibrate(**known, reference_offset=(0.1, 0, 0)).references[0].known
    assert error_db(moved.like(data.ref_free).s21, data.ref_free.s21) < -20  # the rest is the range's 1.5 m
    estimate = qz.reconstruct(data.aut_room, **known, reference_offset=(0.1, 0, 0))
    raw, found = (qz.score(sweep, data.aut_free)["normalised_rms_db"] for sweep in (data.aut_room, estimate))
    assert found < raw - 3
    with pytest.raises(qz.InputError, match="A bare number is in metres"):
        qz.reconstruct(data.aut_room, **known, reference_offset=(100, 0, 0))


def test_a_ridge_states_its_own_error():
    known = {"reference_room": cut(PHI, in_room(reference, PHI)), "reference_free": cut(PHI, reference(PHI))}
    estimate = qz.reconstruct(cut(PHI, in_room(beam, PHI)), **known, ridge=0.3)
    assert estimate.error_db == pytest.approx(e_s(estimate, cut(PHI, beam(PHI))), abs=1)


def test_with_nothing_to_go_on_the_sweep_is_returned_and_the_reason_given():
    estimate = qz.reconstruct(sweep := cut(PHI, in_room(beam, PHI)))
    np.testing.assert_array_equal(estimate.s21, sweep.s21)
    assert estimate.method == "none"
    assert "needs a reference" in estimate.notes[0]
    assert e_s(sweep, cut(PHI, beam(PHI))) < estimate.error_bound_db


@pytest.mark.parametrize("missing", [[], [9], [30, 31]])
def test_encoder_angles_and_missing_poses_are_corrected(missing):
    room, known, free, truth = (
        qz.read(CASES / f"sweeps/{name}.csv")
        for name in ("enc_aut_room", "enc_ref_room", "one_ref_free", "one_aut_free")
    )
    room = qz.Sweep(room.frequency, np.delete(room.poses, missing, 0), np.delete(room.s21, missing, 1))
    estimate = qz.reconstruct(room, reference_room=known, reference_free=free)
    np.testing.assert_array_equal(estimate.poses, room.poses)
    assert e_s(estimate, truth) < -48


def test_an_encoders_scatter_in_every_axis_is_corrected():
    random = np.random.default_rng(0)

    def read(values):
        poses = cut(PHI, PHI).poses + random.normal(0, 0.03, (len(PHI), 3))
        return qz.Sweep(1.5e9, poses, values(poses[:, 1])[None])

    known = {"reference_room": read(lambda phi: in_room(reference, phi)), "reference_free": read(reference)}
    estimate = qz.reconstruct(read(lambda phi: in_room(beam, phi)), **known)
    assert error_db(estimate.s21, beam(estimate.poses[:, 1])) < -60


def test_a_reference_on_other_angles_and_frequencies_is_interpolated():
    def swept(pattern, phi, band, echo):
        paths = [(10e-9, pattern(phi)), (10.7e-9, echo * pattern(phi + 60)), (19e-9, echo * pattern(phi - 110))]
        return cut(phi, sum(np.outer(np.exp(-2j * np.pi * band * delay), values) for delay, values in paths), band)

    band, other, phi = np.linspace(2e9, 2.2e9, 21), np.linspace(1.998e9, 2.203e9, 24), np.arange(1.0, 360, 8)
    known = {"reference_room": swept(reference, phi, other, 0.4), "reference_free": swept(reference, phi, band, 0)}
    estimate = qz.reconstruct(swept(beam, PHI, band, 0.4), "deconvolution", **known)
    assert error_db(estimate.s21, swept(beam, PHI, band, 0).s21) < -40
    assert any("interpolated to 21 frequencies" in note or "interpolated to 20" in note for note in estimate.notes)


def test_a_noisy_s11_behind_a_cable_is_not_taken_for_loading():
    room, random = cut(PHI, in_room(beam, PHI)), np.random.default_rng(0)
    s11 = 0.9 + 0.05 * random.normal(size=(1, len(PHI), 2)) @ [1, 1j]
    for ripple, is_loaded in ((0, False), (0.15, True)):
        sweep = replace(room, s11=s11 + ripple * np.cos(np.radians(2 * PHI)))
        assert any("loads the antenna" in text for text in qz.reconstruct(sweep).warnings) == is_loaded
