import numpy as np
import pytest

import quietzone as qz
from azimuth_cuts import ECHOES, PHI, beam, in_room, reference
from support import REFERENCE, cut, error_db, noisy

pytestmark = pytest.mark.filterwarnings("ignore::quietzone.AccuracyWarning")


def deconvolved(phi=PHI, known=reference, **options):
    references = {
        "reference_room": cut(phi, in_room(known, phi)),
        "reference_free": cut(phi, known(phi), name="ref.csv"),
    }
    return qz.reconstruct(cut(phi, in_room(beam, phi), name="aut.csv"), "deconvolution", **references, **options)


@pytest.fixture(scope="module")
def fence():
    return [qz.read(REFERENCE / f"fence/{name}.csv") for name in ("aut_room", "ref_room", "ref_free", "aut_free")]


def e_s(room, reference_room, reference_free, truth, **options):
    estimate = qz.reconstruct(room, reference_room=reference_room, reference_free=reference_free, **options)
    return qz.score(estimate, truth)["e_s_db"]


@pytest.mark.parametrize("phi", [PHI, PHI + 182.5, np.arange(0, 361, 8.0), np.arange(77) * 360 / 77, PHI[::-1]])
@pytest.mark.parametrize("ridge", [None, 0])
def test_echoes_in_the_plane_of_the_cut_are_removed_exactly(phi, ridge):
    assert error_db(deconvolved(phi, ridge=ridge).s21, beam(phi)) < -100


def test_no_ridge_is_the_published_equation(fence):
    room, reference_room, reference_free, _ = fence
    a, b, f = (np.fft.fft(sweep.s21) for sweep in fence[:3])
    estimate = qz.reconstruct(room, reference_room=reference_room, reference_free=reference_free, ridge=0)
    np.testing.assert_allclose(estimate.s21, np.fft.ifft(a * f / b))
    np.testing.assert_allclose(estimate.room_response, np.roll(np.fft.ifft(b / f), 36), rtol=1e-6)


def test_the_fence_solved_by_nec2c_is_corrected_with_and_without_noise(fence):
    *measured, truth = fence
    rng = np.random.default_rng(0)
    trials = [[noisy(sweep, -45, rng) for sweep in measured] for _ in range(30)]
    clean, chosen = e_s(*fence), [e_s(*trial, truth) for trial in trials]
    published = [e_s(*trial, truth, ridge=0) for trial in trials]
    print(f"E_S {clean:.1f} dB; with noise, mean {np.mean(chosen):.1f} dB and worst {max(chosen):.1f} dB")
    print(f"as published, with noise, mean {np.mean(published):.1f} dB")
    assert qz.score(measured[0], truth)["e_s_db"] == pytest.approx(-3.9, abs=0.05)
    assert clean < -31
    assert max(chosen) < -25
    assert np.mean(chosen) < -27
    assert np.mean(chosen) < np.mean(published) - 2


def test_the_noise_that_it_reports_is_the_noise_that_was_added():
    phi, rng = np.arange(360.0), np.random.default_rng(2)
    room, known = (noisy(cut(phi, in_room(pattern, phi)), -40, rng) for pattern in (beam, reference))
    estimate = qz.reconstruct(room, reference_room=known, reference_free=cut(phi, reference(phi)))
    assert estimate.choices["noise_db"] == pytest.approx(-40, abs=1.5)


def test_modes_that_the_reference_lacks_are_left_as_measured():
    known, free = cut(PHI, 1 + np.cos(np.radians(PHI))), cut(PHI, beam(PHI))
    assert error_db(qz.reconstruct(free, reference_room=known, reference_free=known).s21, free.s21) < -100


def test_the_room_response_peaks_where_the_boresight_faces_an_echo():
    for phi in (PHI, PHI + 182.5):
        response = np.abs(deconvolved(phi).room_response[0])
        turned = (phi + 180) % 360 - 180
        assert abs(turned[response.argmax()]) <= 2.5
        assert turned[np.where(abs(turned) > 25, response, 0).argmax()] == pytest.approx(-50, abs=5)


def test_every_frequency_has_its_own_room_and_poses_may_come_in_any_order():
    rooms, frequency = [ECHOES, {0: 0.5, 170: 0.2}, {0: 1j}], [1e9, 2e9, 3e9]
    other = np.random.default_rng(0).permutation(PHI % 360)
    estimate = qz.reconstruct(
        cut(PHI, [in_room(beam, PHI, echoes) for echoes in rooms], frequency),
        reference_room=cut(other, [in_room(reference, other, echoes) for echoes in rooms], frequency),
        reference_free=cut(PHI, [reference(PHI)] * 3, frequency),
    )
    assert error_db(estimate.s21, [beam(PHI)] * 3) < -100


@pytest.mark.parametrize(
    ("phi", "reason"),
    [
        (np.arange(-90.0, 91, 5), "aut.csv: deconvolution needs a full turn"),
        (PHI[:-4], "needs a full turn"),
        (np.array([0.0]), "needs a full turn"),
    ],
)
def test_a_cut_that_is_not_a_full_turn_is_refused(phi, reason):
    with pytest.raises(qz.InputError, match=reason):
        deconvolved(phi)


@pytest.mark.parametrize("known", [np.ones_like, lambda phi: np.exp(1j * np.radians(phi)), lambda phi: 100 + beam(phi)])
def test_an_omnidirectional_reference_is_refused(known):
    with pytest.raises(qz.InputError, match=r"ref\.csv: the reference is omnidirectional"):
        deconvolved(known=known)


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        (cut(PHI[9:], reference(PHI[9:]), name="ref"), "different grids: ref lacks the pose theta 90, phi -180"),
        (cut(PHI, reference(PHI), 1.6e9), "share no frequency: 1.6 GHz and 1.5 GHz"),
        (cut(PHI, [reference(PHI)] * 2, [1.4e9, 2e9]), "was not measured at 1.5 GHz"),
        (cut(PHI, abs(reference(PHI)), has_phase=False), "magnitudes only"),
        (cut(PHI, 0 * PHI), "zero in every pose"),
        (None, "both in the room and in free space"),
    ],
)
def test_a_reference_that_does_not_fit_is_refused(other, reason):
    with pytest.raises(qz.InputError, match=reason):
        qz.reconstruct(cut(PHI, beam(PHI)), reference_room=cut(PHI, reference(PHI)), reference_free=other)


@pytest.mark.parametrize("known_offset", [0.5, 4.5], ids=["a small reference", "a large one"])
def test_an_antenna_that_fills_every_mode_is_not_taken_for_noise(known_offset):
    phi = np.arange(0.0, 360, 20)
    test, known = (
        lambda a, kd=kd: (1.5 + np.cos(np.radians(a))) * np.exp(1j * kd * np.sin(np.radians(a)))
        for kd in (8, known_offset)
    )
    room, reference_room = (cut(phi, one(phi) + 0.01 * one(phi + 100)) for one in (test, known))
    estimate = qz.reconstruct(room, "deconvolution", reference_room=reference_room, reference_free=cut(phi, known(phi)))
    assert error_db(estimate.s21, test(phi)) < -35
    assert "Too few angles" in " ".join(estimate.warnings)
