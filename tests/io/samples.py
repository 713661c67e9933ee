"""One lead, and the same lead as devices write it."""

import json
import struct

import numpy as np

from tests.helpers import simulated

MV = np.round(simulated(8).signal[0], 3)
TIME_S = np.arange(len(MV)) / 250
BREATH = np.round(np.sin(1.5 * TIME_S), 4)


def rows(form, *columns):
    return [form.format(*cells) for cells in zip(*columns, strict=True)]


def _biopac(*lines):
    channels = ["2 channels", "RSP100C", "Volts", "ECG (.5 - 35 Hz)", "mV"]
    return ["Secret.acq", "Recording on: 2021-03-04 05:06:07.5", "4 msec/sample", *channels, *lines]


def _labchart(*lines):
    date = "ExcelDateTime=\t4.4259212586805556e+004\t03/04/2021 5:06:07.5"
    return ["Interval=\t0.004 s", date, "TimeFormat=\tStartOfBlock", "DateFormat=", *lines]


_WATCH = ["Name,Secret", "Date of Birth,1950-01-02", "Recorded Date,2021-03-04 05:06:07 +0100"]
_EPOCH_S = 1_614_834_367.5 + TIME_S
_BITALINO = {
    "device": "bitalino_rev",
    "sampling rate": 250,
    "sensor": ["ECG"],
    "resolution": [16],
    "column": ["nSeq", "A1"],
}
DEVICES = {
    "biopac": _biopac(
        "min\tCH1\tCH9\t", "\t2000\t2000\t", *rows("{:.3g}\t{}\t{}\t", TIME_S / 60, BREATH, MV)
    ),
    "biopac without times": _biopac("CH1\tCH9\t", "2000\t2000\t", *rows("{}\t{}\t", BREATH, MV)),
    "biopac without counts": _biopac("sec\tCH1\tCH9", *rows("{:.3f}\t{}\t{}", TIME_S, BREATH, MV)),
    "biopac without titles": ["sec\tCH1\t", "\t2000\t", *rows("{:.3f}\t{}\t", TIME_S, MV)],
    "biopac with names and grouped counts": _biopac(
        "Belt\tHeart", "2 000\t2 000", *rows("{}\t{}", BREATH, MV)
    ),
    "biopac with a slower lead": [
        *["500 samples/sec", "2 channels", "RSP100C", "Volts", "ECG100C", "mV"],
        *["CH1\tCH2", "4000 samples\t2000 samples"],
        *rows("{}\t{}", BREATH.repeat(2), [cell for value in MV for cell in (value, "")]),
    ],
    "labchart without titles": _labchart("Range=\t2.000 mV", *rows("{:.3f}\t{}", TIME_S, MV)),
    "labchart": _labchart(
        "ChannelTitle=\tBelt\tChannel 2",
        "Range=\t10.000 V\t2.000 mV",
        *rows("{:.3f}\t{}\t{}{}", TIME_S + 432, BREATH, MV, ["\t#* 1 up"] + [""] * (len(MV) - 1)),
    ),
    "labchart in converted units": _labchart(
        "ChannelTitle=\tECG",
        "Range=\t10.000 V",
        "UnitName=\tµV",
        "TopValue=\t5000.5",
        "BottomValue=\t-5000.5",
        *rows("{:.1f}", 1e3 * MV),
    ),
    "openbci": [
        "%OpenBCI Raw EXG Data",
        "%Number of channels = 2",
        "%Sample Rate = 250 Hz",
        "Sample Index, EXG Channel 0, EXG Channel 1, Other, Timestamp",
        *rows(
            "{}, -187500.0, {:.1f}, 192, {:.3f}",
            np.arange(2000) % 256,
            1e3 * MV,
            _EPOCH_S // 0.5 / 2,
        ),
    ],
    "old openbci": [
        "%OpenBCI Raw EEG Data",
        "%Sample Rate = 250.0 Hz",
        "%First Column = SampleIndex",
        *rows("{}, {:.2f}, 0.00, 0.00, 0.00, 0.1, 0.2, 0.9", np.arange(2000) % 256, 1e3 * MV),
    ],
    "shimmer": [
        '"sep=\t"',
        "S_1_Timestamp_Unix_CAL\tS_1_ECG_EMG_Status1_CAL\tS_1_ECG_LA-RA_24BIT_RAW\t"
        "S_1_ECG_LA-RA_24BIT_CAL\tS_1_ECG_RESP_24BIT_CAL\t",
        "ms\tno_units\tno_units\tmV\tmV\t",
        *rows("{:.1f}\t128\t{:.0f}\t{}\t{}\t", 1e3 * _EPOCH_S, 1e4 * MV, MV, BREATH),
    ],
    "shimmer capture": [
        "Shimmer\tShimmer",
        "Timestamp\tECG LL-RA",
        "CAL\tCAL",
        "mSecs\tmVolts",
        *rows("{:.1f}\t{}", 1e3 * TIME_S, MV),
    ],
    "withings": [
        "date,type,frequency,duration,wearposition,signal,doctor_assessment,doctor_name",
        f'"2021-03-04 05:06:07",1,250,8,1,"{",".join(rows("{:.0f}", 1e3 * MV))}",,Secret',
    ],
    "withings with other titles and no quotes": [
        "Date,Sampling_frequency (Hz),Signal,Remark",
        f"2021-03-04 05:06:07,250,{','.join(rows('{:.0f}', 1e3 * MV))},Secret",
    ],
    "watch": [
        *_WATCH,
        'Device,"Watch6,2"',
        "Sample Rate,250 hertz",
        "",
        "Lead,Lead I",
        "Unit,µV",
        "",
        *rows("{:.3f}", 1e3 * MV + 0.125),
    ],
    "watch with decimal commas": [
        *_WATCH,
        "Messrate,250,0\u00a0Hertz",
        "Einheit,µV",
        *(row.replace(".", ",") for row in rows("{:.3f}", 1e3 * MV + 0.125)),
    ],
    "opensignals": [
        "# OpenSignals Text File Format",
        f"# {json.dumps({'00:07': _BITALINO})}",
        "# EndOfHeader",
        *rows("{}\t{:.0f}", np.arange(2000) % 16, (MV / 3 + 0.5) * 2**16),
    ],
    "arduino": rows("05:06:{:06.3f} -> LO:0,ECG:{}", 7 + TIME_S, MV),
}


def ishne(counts, claimed=None):
    """Return an ISHNE file of leads II and V1, at 250 Hz and 1 µV a count."""
    header = bytearray(b"ISHNE1.0".ljust(522, b"\0"))
    struct.pack_into("<4i", header, 10, 0, claimed or counts.shape[1], 522, 522)
    struct.pack_into("<3h", header, 156, 2, 6, 11)
    struct.pack_into("<2h", header, 206, 1000, 1000)
    struct.pack_into("<h", header, 272, 250)
    return bytes(header) + counts.T.astype("<i2").tobytes()


def kardia(**leads):
    """Return a Kardia file at 250 Hz and 500 nV a count."""
    info = b"2021-03-04T05:06:07.500+01:00".ljust(32, b"\0") + b"Secret".ljust(232, b"\0")
    blocks = {"info": info, "fmt ": struct.pack("<BHHBH", 1, 250, 500, 0, 0)}
    blocks |= {
        key.ljust(4): np.round(2000 * mv).astype("<i2").tobytes() for key, mv in leads.items()
    }
    parts = [key.encode() + struct.pack("<I", len(data)) + data for key, data in blocks.items()]
    return b"ALIVE\0\0\0\4\0\0\0" + b"".join(p + struct.pack("<I", sum(p)) for p in parts)


def acqknowledge(channels):
    """Return a file of AcqKnowledge 2, at 250 Hz, from each channel's name, unit and values."""
    content = struct.pack("<hIihhhd", 0, 30, 200, len(channels), 0, 0, 4.0).ljust(200, b"\0")
    for name, unit, values in channels:
        fields = (200, name.encode(), unit.encode(), len(values), 0.001, 0.0)
        content += struct.pack("<i2x40s22x20sidd", *fields).ljust(200, b"\0")
    content += struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * len(channels)
    counts = np.column_stack([np.round(1000 * values) for _, _, values in channels])
    return content + counts.astype("<i2").tobytes() + bytes(8)
