import edfio
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

import skecg
from tests.helpers import simulated

ECG = simulated(10).signal[0]


@pytest.mark.parametrize("fs", [250, 513.625, 511.562])
@pytest.mark.parametrize("suffix", [".hea", ".edf", ".bdf", ".csv"])
def test_round_trip(tmp_path, suffix, fs):
    source = simulated(9.37, snr_db=0, fs=fs)
    signal = source.signal * [[1], [0], [1]]
    signal[0, 300:700] = signal[:, -5:] = np.nan
    source = source.replace(signal=signal, leads=["II", "chest strap", "=V2"])
    skecg.write(source, tmp_path / f"a{suffix}")
    back = skecg.read(tmp_path / f"a{suffix}")
    assert (back.fs, back.leads, list(back.aux)) == (fs, source.leads, list(source.aux))
    assert_allclose(back.signal, source.signal, atol=2e-4)
    assert_allclose(back.aux["impedance"], source.aux["impedance"], atol=0.01)
    assert_array_equal(back.annotations.positions, source.annotations.positions)
    assert_array_equal(back.annotations.symbols, source.annotations.symbols)


def test_text_stays_text_in_csv(tmp_path):
    labels = skecg.Annotations([1, 2], ["=cmd()", "+"])
    skecg.write(skecg.Recording(ECG, 250, leads=["=ECG()"], annotations=labels), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text().startswith("time_s,'=ECG() [mV]")
    assert ",'=cmd()" in (tmp_path / "a.labels.csv").read_text()
    assert skecg.read(tmp_path / "a.csv").annotations.symbols.tolist() == ["=cmd()", "+"]


def test_nothing_is_overwritten_or_half_written(tmp_path):
    skecg.write(simulated(10), tmp_path / "a")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(FileExistsError, match="overwrite=True"):
        skecg.write(simulated(12), tmp_path / "a")
    with pytest.raises(ValueError, match="no symbols"):
        skecg.write(
            simulated(12).replace(annotations=skecg.Annotations([1], ["odd"])),
            tmp_path / "a",
            overwrite=True,
        )
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}
    skecg.write(simulated(12).replace(annotations=None), tmp_path / "a", overwrite=True)
    assert skecg.read(tmp_path / "a").annotations is None


def test_equals_wfdb_on_a_real_record(data):
    recording, path = skecg.read(data / "mitdb" / "114"), str(data / "mitdb" / "114")
    assert_array_equal(recording.signal.T, wfdb.rdsamp(path)[0])
    assert_array_equal(recording.annotations.positions, wfdb.rdann(path, "atr").sample)
    assert recording.leads == ("V5", "MLII")


def test_wfdb_with_mixed_rates(tmp_path):
    options = {
        "samps_per_frame": [5, 1],
        "fmt": ["16", "16"],
        "adc_gain": [1, 100],
        "baseline": [0, 0],
    }
    wfdb.wrsamp(
        "a",
        50,
        ["uV", "Ohm"],
        ["II", "Imp"],
        e_p_signal=[1000 * ECG, np.arange(500.0) / 10],
        write_dir=str(tmp_path),
        **options,
    )
    wfdb.wrann("a", "atr", np.array([10]), ["N"], write_dir=str(tmp_path))
    recording = skecg.read(tmp_path / "a.dat")
    assert (recording.fs, recording.annotations.positions.tolist()) == (250, [50])
    assert_allclose(recording.signal[0], ECG, atol=1e-3)
    assert_allclose(recording.aux["impedance"][0, :2490], np.arange(2490) / 50, atol=0.01)


def test_wfdb_with_segments(tmp_path):
    for name, leads in (("s1", ["I", "II"]), ("s2", ["II"])):
        skecg.write(simulated(10).pick(*leads).replace(annotations=None), tmp_path / name)
    (tmp_path / "lay.hea").write_text(
        "lay 2 250 0\n~ 0 200/mV 16 0 0 0 0 I\n~ 0 200/mV 16 0 0 0 0 II\n"
    )
    (tmp_path / "m.hea").write_text("m/4 2 250 5100\nlay 0\ns1 2500\n~ 100\ns2 2500\n")
    recording = skecg.read(tmp_path / "m")
    assert_allclose(
        recording.signal[1], np.concatenate([ECG, np.full(100, np.nan), ECG]), atol=1e-4
    )
    assert np.isnan(recording.signal[0, 2500:]).all()


def test_wfdb_microvolts_with_a_micro_sign(tmp_path):
    np.arange(100, dtype="<i2").tofile(tmp_path / "a.dat")
    (tmp_path / "a.hea").write_text("a 1 250 100\na.dat 16 1/µV 16 0 0 0 0 II\n", "utf-8")
    assert skecg.read(tmp_path / "a").signal[0, 50] == pytest.approx(0.05)


def test_discontinuous_edf_keeps_time_and_drops_the_patient(tmp_path):
    signals = [
        edfio.EdfSignal(ECG, 250, label=name, physical_dimension="mV") for name in ("EEG Fz", "ECG")
    ]
    edf = edfio.Edf(signals, patient=edfio.Patient(name="Secret"), annotations=[])
    content = edf.to_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+9\x14\x14", b"+X\x14\x14")
    for second in range(8, 4, -1):  # From the fifth on, the records start a second later.
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 1))
    content = content[: 256 * 4 + (len(content) - 256 * 4) // 10 * 9]
    (tmp_path / "a.edf").write_bytes(content[:236] + b"9".ljust(8) + content[244:])
    recording = skecg.read(tmp_path / "a.edf")
    assert_allclose(
        recording.signal, [np.insert(ECG[:2250], 1250, np.full(250, np.nan))], atol=1e-4
    )
    assert list(recording.aux) == ["EEG Fz"]
    assert "Secret" not in repr(vars(recording))


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("a.dat", lambda content: content[:-100]),
        ("a.atr", lambda content: content[:-5]),
        ("a.hea", lambda content: content.replace(b" 2500", b" 999999999999999")),
        ("a.edf", lambda content: content[:-100]),
        ("a.edf", lambda content: content[:300]),
        ("a.edf", lambda content: content[:236] + b"99999999" + content[244:]),
        ("a.edf", lambda content: content[:252] + b"9999" + content[256:]),
    ],
)
def test_truncated_files_and_absurd_headers(tmp_path, name, damage):
    path = tmp_path / name
    skecg.write(simulated(10), path if name == "a.edf" else tmp_path / "a")
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(ValueError, match="truncated"):
        skecg.read(path)


def test_missing_files(tmp_path):
    with pytest.raises(FileNotFoundError, match="nowhere.edf does not exist"):
        skecg.read(tmp_path / "nowhere.edf")
    skecg.write(simulated(10), tmp_path / "a")
    (tmp_path / "a.dat").unlink()
    with pytest.raises(FileNotFoundError, match="a.dat is missing"):
        skecg.read(tmp_path / "a")
