"""Other people's files: tables, Touchstone and far fields."""

import itertools

import numpy as np
import openpyxl
import pytest
import skrf
from hypothesis import given, settings
from hypothesis import strategies as st

import quietzone as qz
from plane_waves import ROOM, array, measured, sphere
from quietzone.cli import main
from quietzone.measurement import limits
from quietzone.measurement.poses import find, grid
from support import ARRAY, ROOT, error_db, far_field, simulated

PHI, BAND = np.arange(0.0, 360, 45), np.array([1.25e9, 1.5e9, 2e9])
S21 = np.random.default_rng(0).normal(size=(3, 8, 2)) @ [0.1, 0.1j]
CLEAN = qz.Sweep(BAND, grid(90, PHI, 0), S21, S21[::-1] / 2)
DB, PHASE = 20 * np.log10(np.abs(S21)), np.angle(S21, deg=True)
ANGLES = grid(range(0, 181, 15), range(0, 361, 15), 0)[:, :2]
FIELD = far_field(*ANGLES.T)


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def same(sweep, has_phase=True):
    np.testing.assert_allclose(sweep.frequency, BAND, rtol=1e-14)
    assert sweep.has_phase == has_phase
    assert find(sweep.poses, CLEAN.poses).min() >= 0
    np.testing.assert_allclose(
        sweep.s21[:, find(CLEAN.poses, sweep.poses)], S21 if has_phase else np.abs(S21), rtol=1e-9
    )


def long(*columns):
    return np.column_stack([np.broadcast_to(column, S21.shape).ravel() for column in columns]).tolist()


def paired(first, second):
    return np.stack([first, second], axis=-1).reshape(len(first), -1)


F = BAND[:, None]
TABLES = {
    "own": (["frequency_hz", "phi_deg", "s21_re", "s21_im"], long(F, PHI, S21.real, S21.imag)),
    "units": (["Azimuth (°)", "Freq [GHz]", "S21 (dB)", "Phase (deg)"], long(PHI, F / 1e9, DB, PHASE)),
    "radians": (
        ["f/MHz", "angle/rad", "|S21|", "arg(S21)/rad"],
        long(F / 1e6, np.radians(PHI), abs(S21), np.angle(S21)),
    ),
    "vna": (
        ["Index", "Freq(Hz)", "Az", "Re(S11)", "Im(S11)", "Re(S21)", "Im(S21)"],
        long(1, F, PHI, 0.5, 0.1, S21.real, S21.imag),
    ),
    "from -180": (["FREQUENCY", "PHI", "MAG_DB", "ANGLE"], long(F, (PHI + 180) % 360 - 180, DB, PHASE)[::-1]),
    "end at 360": (
        ["freq", "angle", "real", "imag"],
        long(F, PHI, S21.real, S21.imag) + long(F, 360, S21.real, S21.imag)[::8],
    ),
    "end at 0": (
        ["freq", "angle", "real", "imag"],
        long(F, PHI, S21.real, S21.imag) + long(F, 0, S21.real, S21.imag)[::8],
    ),
    "wide in angle": (
        ["Frequency_GHz", *(f"{part}_{phi:03.0f}deg" for phi in PHI for part in ("re", "im"))],
        np.column_stack([BAND / 1e9, paired(S21.real, S21.imag)]).tolist(),
    ),
    "wide in frequency": (
        ["Angle", *(f"{f / 1e6:g}MHz_{part}" for f in BAND for part in ("dB", "phase"))],
        np.column_stack([PHI, paired(DB.T, PHASE.T)]).tolist(),
    ),
}


@pytest.mark.parametrize("layout", TABLES)
def test_a_table_reads_the_same_however_it_is_laid_out_and_saved(layout, tmp_path):
    header, rows = TABLES[layout]
    marks = [(",", "."), (";", ","), (";", "."), ("\t", ","), ("  ", "."), ("  ", ",")]
    for (mark, point), encoding in zip(marks, itertools.cycle(["utf-8-sig", "utf-16", "cp1252", "utf-16-le"])):
        body = [mark.join(repr(value).replace(".", point) for value in row) for row in rows]
        lines = ["Messung Größe 2, horn", "", mark.join(header), *body[:2], "# a pause", mark * 3, *body[2:], ""]
        (tmp_path / "Größe 2.txt").write_bytes("\r\n".join(lines).encode(encoding))
        same(qz.read("Größe 2.txt"))
    book = openpyxl.Workbook()
    for row in [["Horn 2"], [], header, *rows]:
        book.active.append(row)
    book.save("a.xlsx")
    same(qz.read("a.xlsx"))


def text(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


@pytest.mark.parametrize(
    ("content", "message", "hints", "has_phase"),
    [
        (text("", long(F, PHI, DB, PHASE)), "--columns", {"columns": "frequency,phi,db,phase"}, True),
        (text("f,phi,wobble,db", long(F, PHI, PHASE, DB)), "unknown column 'wobble'", {"columns": "f,phi,-,db"}, False),
        (text("f,phi,db", long(F / 1e9, PHI, DB)), "--units GHz", {"units": "GHz"}, False),
        (text("f,phi,db", long(F, np.radians(PHI), DB)), "--units deg or --units rad", {"units": "rad"}, False),
        (
            text("f,phi,db,phase", long(F, PHI, DB, np.angle(S21))),
            "in radians",
            {"columns": "f,phi,db,phase_rad"},
            True,
        ),
        (text("f,phi,db", long(F, PHI, DB) * 2), "--average", {"average": True}, False),
        (text("head,1.25,1.5,2", np.column_stack([PHI, DB.T])), "--units GHz", {"units": "GHz"}, False),
    ],
)
def test_what_a_table_leaves_open_is_named_with_the_flag_that_settles_it(content, message, hints, has_phase, tmp_path):
    (tmp_path / "a.csv").write_text(content)
    with pytest.raises(qz.InputError, match=message):
        qz.read("a.csv")
    same(qz.read("a.csv", **hints), has_phase)


def test_the_flags_give_a_frequency_a_unit_and_the_angles_sense(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("angle,gain\n0,3\n10,20\n")
    for flags, message in {"": "--units dB or", "--units dB": "--frequency"}.items():
        assert main(f"convert a.csv b.nc {flags}".split()) == 2
        assert message in capsys.readouterr().err
    assert (
        main(
            [
                "convert",
                "a.csv",
                "b.nc",
                "--units",
                "dB",
                "--frequency",
                "2GHz",
                "--angle-sense",
                "-1",
                "--angle-offset",
                "-90",
            ]
        )
        == 0
    )
    back = qz.read("b.nc")
    assert (back.frequency, back.poses[:, 1].tolist(), back.s21[0, 1]) == (2e9, [-90, -100], pytest.approx(10))


def test_a_row_of_units_quoted_commas_and_named_polarisations(tmp_path):
    (tmp_path / "a.csv").write_text('Freq,El,Az,Pol,Level\nGHz,deg,deg,,dB\n"1,5",10,0,V,"-20,0"\n"1,5",10,0,H,-40\n')
    sweep = qz.read("a.csv")
    assert (sweep.frequency, sweep.poses.tolist()) == (1.5e9, [[80, 0, 0], [80, 0, 90]])
    np.testing.assert_allclose(sweep.s21, [[0.1, 0.01]])


def test_a_row_that_lacks_its_unit_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("freq,az,level,unit\n1e9,0,-20,dB\n1e9,10,-40\n")
    with pytest.raises(qz.InputError, match="the unit in 'unit' changes"):
        qz.read("a.csv")


def test_rows_too_short_for_s21_are_refused_before_noise_data(tmp_path):
    (tmp_path / "a.s2p").write_text("# MHz S DB\n200 5\n100 .7 .6 69 .4\n")
    with pytest.raises(qz.InputError, match="S11 and S21 at least, not 2 numbers"):
        qz.read("a.s2p")


def touchstone(folder, names, **options):
    """Written by scikit-rf, with S12 and S22 that must not be used."""
    folder.mkdir(exist_ok=True)
    for name, s21, s11 in zip(names, S21.T, CLEAN.s11.T, strict=True):
        network = skrf.Network(
            f=BAND, f_unit="Hz", s=np.array([[s11, 0 * s11 + 7], [s21, 0 * s11 + 3]]).transpose(2, 0, 1), name="a"
        )
        (folder / name).write_text(network.write_touchstone(return_string=True, **options))


SIGNED = (PHI + 180) % 360 - 180


@pytest.mark.parametrize(
    ("names", "options"),
    [
        ([f"az-{phi:03.0f}.s2p" for phi in PHI], {"form": "db"}),
        ([f"az{phi:+04.0f}.s2p" for phi in SIGNED], {"form": "ma"}),
        ([f"az-{phi:.0f}.s2p" for phi in SIGNED], {}),
        ([f"horn2_phi{phi:.0f}_theta90.S2P" for phi in SIGNED], {}),
        ([f"2.4GHz_{phi:05.1f}deg.s2p" for phi in PHI], {}),
        ([f"run3_{phi:.0f}.ts" for phi in PHI], {"version": "2.0"}),
    ],
)
def test_a_folder_or_a_glob_of_touchstone_files_is_a_sweep(names, options, tmp_path):
    touchstone(tmp_path / "café 1", names, **options)
    for source in ("café 1", "café 1/*"):
        same(sweep := qz.read(source))
    np.testing.assert_allclose(sweep.s11[:, find(CLEAN.poses, sweep.poses)], CLEAN.s11, rtol=1e-9)


@pytest.mark.parametrize("header", ["", "File,Azimuth (deg)\n"])
def test_names_that_count_need_a_list(header, tmp_path):
    touchstone(tmp_path / "a", names := [f"trace{number:04}.s2p" for number in range(8)])
    with pytest.raises(qz.InputError, match="may count the files"):
        qz.read("a")
    (tmp_path / "a/log.txt").write_text(
        header + "\n".join(f"{name},{phi}" for name, phi in zip(names, PHI, strict=True))
    )
    same(qz.read("a"))


@pytest.mark.parametrize(
    "content",
    [
        "# MHz S RI\n100 1 2 3 4\n200 5 6 7 8 ! no S12 or S22",
        "# mhz s ri r 50\n100 1 2 3 4 0 0 0 0\n200 5 6 7 8 0 0 0 0\n100 .7 .6 69 .4",
        "[Version] 2.0\n# MHz S RI\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n[Network Data]\n"
        "100 1 2 0 0\n3 4 0 0\n200 5 6 0 0 7 8 0 0\n[End]",
        "[Version] 2.0\n# MHz S RI\n[Number of Ports] 2\n[Matrix Format] Lower\n[Network Data]\n"
        "100 1 2 3 4 0 0 200 5 6 7 8 0 0",
    ],
)
def test_s21_is_found_in_each_layout(content, tmp_path):
    (tmp_path / "a.s2p").write_text(content)
    sweep = qz.read("a.s2p")
    assert (sweep.frequency.tolist(), sweep.s21.ravel().tolist()) == ([1e8, 2e8], [3 + 4j, 7 + 8j])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("az0.s2p", "# GHz Z RI\n1 1 2 3 4 5 6 7 8", "holds Z-parameters"),
        ("az0.s2p", "# GHz S RI\n1 1 2 3 4 5 6 7 8\n2 1 2 3 4", "line 3: 5 numbers, where the first row has 9"),
        ("az0.s2p", "# GHz S RI\n1 1 2 x 4 5 6 7 8", "line 2: 'x' is not a finite number"),
        ("az0.s1p", "# GHz S RI\n1 1 2", "--columns s21"),
        ("az9.s2p", "# GHz S RI\n3 1 2 3 4 5 6 7 8", "its frequencies are not those of az5.s2p"),
        ("az005.s2p", "# GHz S RI\n1 1 2 3 4 5 6 7 8", "has the pose of"),
        ("thru.s2p", "# GHz S RI\n1 1 2 3 4 5 6 7 8", "thru names no phi"),
    ],
)
def test_a_bad_touchstone_file_is_named(name, content, message, tmp_path):
    (tmp_path / "az5.s2p").write_text("# GHz S RI\n1 1 2 3 4 5 6 7 8")
    (tmp_path / name).write_text(content)
    with pytest.raises(qz.InputError, match=message):
        qz.read(tmp_path)


def test_touchstone_is_written_for_scikit_rf_and_never_among_its_input(capsys):
    qz.write(CLEAN, "out/horn.s2p")
    network = skrf.Network()
    network.read_touchstone("out/horn_theta+90.0_phi+45.0_chi+0.0.s2p")
    np.testing.assert_array_equal(network.s[:, 1, 0], S21[:, 1])
    assert main(["convert", "out", "out/horn.s2p"]) == 2
    assert "would replace an input" in capsys.readouterr().err


def block(*columns):
    return "\n".join(" ".join(f"{value:.9e}" for value in row) for row in np.column_stack(columns)) + "\n"


def grasp_cuts():
    """Circular components, on cuts through both poles."""
    cuts, theta = "", np.arange(-180.0, 181, 15)
    for phi in range(0, 180, 15):
        (along, across), turn = far_field(theta, 0 * theta + phi).T, np.radians(phi)
        hands = np.column_stack([(along + 1j * across) * np.exp(1j * turn), (along - 1j * across) * np.exp(-1j * turn)])
        cuts += f"Field data\n-180 15 25 {phi} 2 1 2\n" + block(hands.view(float) / 2**0.5)
    return cuts


PARTS = np.ascontiguousarray(FIELD).view(float)
FAR_FIELDS = {
    "a.ffd": "0 180 13\n0 360 25\nFrequencies 1\nFrequency 1.5e9\n" + block(PARTS),
    "a.ffs": "// Version:\n3.0\n\n// #Frequencies\n1\n"
    "// Radiated/Accepted/Stimulated Power , Frequency\n.4\n.4\n.5\n1.5e9\n\n"
    "// >> Total #phi samples, total #theta samples\n25 13\n"
    "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):\n" + block(ANGLES[:, ::-1], PARTS),
    "a.ffe": "##File Type: Far field\n** a remark\n#Frequency: 1.5E+009\n"
    "#No. of Theta Samples: 13\n#No. of Phi Samples: 25\n"
    '# "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)" "Gain(Total)"\n'
    + block(ANGLES, PARTS, ANGLES[:, 0]),
    "a_1.5GHz.txt": "Theta [deg.] Phi [deg.] Abs(Dir.)[ ] Abs(Theta)[ ] Phase(Theta)[deg.] "
    "Abs(Phi  )[ ] Phase(Phi  )[deg.]\n------\n"
    + block(ANGLES, ANGLES[:, 0], paired(np.abs(FIELD) ** 2, np.angle(FIELD, deg=True))),
    "a.cut": grasp_cuts(),
}


@pytest.mark.parametrize("name", FAR_FIELDS)
def test_each_solvers_far_field_serves_as_an_antenna_and_as_the_truth(name, tmp_path):
    (tmp_path / name).write_text(FAR_FIELDS[name])
    found = qz.read(name).field(*ANGLES.T)[0]
    assert error_db(found * np.linalg.norm(FIELD) / np.linalg.norm(found), FIELD) < -55
    sweep = {"theta": [40, 90], "phi": [0, 100, 200], "chi": [0, 90]}
    own, true = (
        simulated(sweep, stand=(900, 0, 1), aut=aut).aut_free for aut in ({"type": "pattern", "file": name}, ARRAY)
    )
    assert error_db(own.s21, true.s21) < -50
    assert qz.score(true, qz.read(name))["complex_error_db"] < -50


@pytest.mark.filterwarnings("ignore:.*(expected|correction|loads|lacks):quietzone.AccuracyWarning")
def test_a_reference_whose_beam_is_along_z_is_flagged_and_can_be_turned():
    beam = {"type": "aperture", "size": [0.3, 0.3]}
    grids = {"theta": list(range(0, 181, 10)), "phi": list(range(0, 360, 10)), "chi": [0, 90]}
    upright, ahead = (
        simulated(grids, stand=(900, 0, 1), aut=aut).aut_free for aut in ({**beam, "turn": [0, -90, 0]}, beam)
    )
    qz.write(upright, "z.ffd")
    with pytest.warns(qz.AccuracyWarning, match="beam is along z"):
        qz.reconstruct(ahead, "deconvolution", reference_room=ahead, reference_free=qz.read("z.ffd"))
    assert qz.score(ahead, qz.read("z.ffd", turn=(0, 90, 0)))["complex_error_db"] < -50


@pytest.fixture(scope="module")
def formats(vivaldi):
    return vivaldi.parents[1] / "formats"


def test_grasps_own_files_agree_in_every_basis_and_with_its_spherical_waves(formats):
    name = "grasp_cut/example_GRASP_10-0-1_spherical_polar_{}_farfield.cut"
    cuts = [
        qz.read(formats / name.format(basis), frequency=[1e9, 2e9, 3e9]).s21
        for basis in ("thetaphi", "linear", "circular")
    ]
    assert max(error_db(own, cuts[0]) for own in cuts) < -150
    waves, samples = (qz.read(formats / f"grasp_sph/center_element_rhcp_excited_q.{kind}") for kind in ("sph", "cut"))
    assert error_db(waves.field(*ANGLES.T), samples.field(*ANGLES.T)) < -35


def test_real_files_read(formats):
    peaks = {
        "hfss_ffd/dipole_findep.ffd": 2.2,
        "cst_ascii/pattern_CP_2.92GHz.txt": 6.99,
        "grasp_sph/hertzian_x_dipole_FarField1_299MHz.sph": 1.76,
    }
    assert [qz.read(formats / name).directivity_db[0] for name in peaks] == pytest.approx(
        list(peaks.values()), abs=0.15
    )
    for name in (
        "RS_ZVR_1.20_beta_f.s2p",
        "190ghz_tx_measured.S2P",
        "ntwk4.s2p",
        "hfss_twoport.s2p",
        "ex_17.ts",
        "ex_18.s2p",
    ):
        (peer := skrf.Network()).read_touchstone(str(formats / "touchstone" / name))
        np.testing.assert_allclose(qz.read(formats / "touchstone" / name).s21[:, 0], peer.s[:, 1, 0], rtol=1e-12)
    assert qz.read(formats / "csv/sample_ref_antenna.csv", units="GHz,dB").s21[1, 0] == pytest.approx(
        10 ** (12.57 / 20)
    )
    assert (
        qz.read(formats / "csv/Messdaten.csv", columns="db,-,phi,theta,pol,frequency,-", average=True).frequency
        == 2.45e9
    )


@given(
    st.integers(0, 1000), st.integers(1, 3), st.integers(3, 5), st.sampled_from([".nc", ".csv", ".s2p", ".cut", ".ffd"])
)
@settings(max_examples=30)
def test_what_is_written_is_read_back(tmp_path_factory, seed, frequencies, angles, suffix):
    random, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("trip")
    poses = grid(random.integers(20, 160), random.integers(-170, 0) + 7.5 * np.arange(angles), [0, 90])
    sweep = qz.Sweep(
        np.cumsum(random.uniform(1e6, 1e9, frequencies)),
        poses,
        random.normal(size=(frequencies, 2 * angles, 2)) @ [1, 1j],
    )
    qz.write(sweep, folder / f"a{suffix}")
    back = qz.read(folder if suffix == ".s2p" else folder / f"a{suffix}")
    for key in ("frequency", "poses", "s21"):
        np.testing.assert_allclose(getattr(back, key), getattr(sweep, key), rtol=1e-10)


@pytest.mark.parametrize("suffix", [".nc", ".csv", ".cut", ".ffd"])
def test_a_pattern_is_written_and_read_back(suffix):
    pattern = qz.Pattern(BAND, np.random.default_rng(0).normal(size=(3, 30, 2)) @ [1, 1j], "a")
    qz.write(pattern, f"a{suffix}")
    back = qz.read(f"a{suffix}")
    assert error_db(back.field(*ANGLES.T), pattern.field(*ANGLES.T)) < -150
    np.testing.assert_array_equal(back.frequency, BAND)


SOUND = {
    **FAR_FIELDS,
    "long.csv": text(",".join(TABLES["units"][0]), TABLES["units"][1]),
    "wide.csv": text(",".join(TABLES["wide in frequency"][0]), TABLES["wide in frequency"][1]),
    "load.csv": '# setup: {"load": [1, 1]}\nfrequency_hz,x_m,y_m,s11_re,s11_im\n1e9,1,0,1,2\n1e9,1,1,3,4\n',
    "a.s2p": "! a\n# MHz S DB R 50\n100 1 2 3 4 0 0 0 0\n200 5 6 7 8 0 0 0 0\n100 .7 .6 69 .4\n",
    "a.ts": "[Version] 2.0\n# MHz S RI\n[Number of Ports] 2\n[Number of Frequencies] 1\n"
    "[Network Data]\n100 1 2 0 0 3 4 0 0\n[End]",
    "a.sph": "Freq [GHz]: 1\nSWE\n4 8 1 1\n\n\n\n\n\n0 0.5\n0 0 1 0\n1 1\n0 1 0 0\n1 0 0 0\n",
}
DAMAGE = st.tuples(
    st.floats(0, 1),
    st.integers(0, 12),
    st.sampled_from(["", "\n", " ", ",", ";", "-", "0", "nan", "1e300", "99999999999", "[", '"', "#", "\0", "é", "²"]),
)


@pytest.mark.filterwarnings("ignore::quietzone.AccuracyWarning")
@pytest.mark.parametrize("name", SOUND)
@given(st.lists(DAMAGE, min_size=1, max_size=3), st.booleans())
@settings(max_examples=40)
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path_factory, name, damages, is_cut):
    content, path = SOUND[name], tmp_path_factory.getbasetemp() / name
    for place, length, filling in damages:
        start = int(place * min(len(content), 400))
        content = content[:start] + filling + content[start + length :]
    path.write_text(content[: len(content) // 2] if is_cut else content, encoding="utf-8")
    try:
        assert qz.read(path).name == str(path)
    except qz.InputError as error:
        assert name in str(error)


def test_a_file_past_a_limit_is_refused_before_it_is_loaded(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    (tmp_path / "huge.ffd").write_text("0 180 1e6\n0 360 1e6\n1 2 3 4\n")
    qz.write(CLEAN, "a.nc")
    monkeypatch.setattr(limits, "MOST_SAMPLES", 10)
    for name in ("huge.csv", "huge.ffd", "a.nc"):
        with pytest.raises(qz.InputError, match="past the limit"):
            qz.read(name)


@pytest.mark.filterwarnings("ignore::quietzone.AccuracyWarning")
def test_files_of_format_version_1_open_whole():
    """Never write these files again: they stand for what users have stored."""
    sweep, calibration, estimate = (
        qz.read(ROOT / f"tests/data/format-1/{name}.nc") for name in ("sweep", "calibration", "estimate")
    )
    poses = sphere([0, 90], 30)
    assert error_db(sweep.s21, measured(array(1, 1), poses, ROOM).s21) < -200
    assert (sweep.s11[0, 5], sweep.scenario, len(calibration.references[0].room)) == (0.1 + 0.2j, '{"title": "é"}', 2)
    assert error_db(qz.reconstruct(sweep, calibration=calibration).s21, measured(array(1, 1), poses).s21) < -30
    assert error_db(estimate.pattern.like(estimate).s21, estimate.s21) < -100
    assert (estimate.method, estimate.echo_map.shape, estimate.spread.shape) == (
        "test-zone",
        (1, 37, 72),
        (1, len(poses)),
    )
    assert estimate.error_db < -20 and estimate.notes and estimate.choices["degree"] == 5
    readings = qz.read(ROOT / "tests/data/format-1/readings.nc")
    assert (readings.kind, readings.setup, readings.values[0, 0, 1]) == ("reflective-load", {"load": [0.1, 0.2]}, 2j)


@pytest.mark.parametrize("name", ["sweep", "calibration", "estimate", "readings", "wide", "pattern"])
def test_show_summarises_and_plots_each_kind(name, tmp_path, capsys):
    qz.write(qz.Sweep(np.linspace(1e9, 2e9, 9), CLEAN.poses, np.tile(S21, (3, 1))), "wide.nc")
    qz.write(qz.read(ROOT / "tests/data/format-1/estimate.nc").pattern, "pattern.nc")
    path = f"{name}.nc" if name in ("wide", "pattern") else f"{ROOT}/tests/data/format-1/{name}.nc"
    assert main(["show", path, "-o", "a.png"]) == 0
    assert "GHz" in capsys.readouterr().out
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
