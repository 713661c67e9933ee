"""Other libraries, behind the same two calls as skecg's stages."""

import numpy as np


class NeuroKitCleaner:
    def __init__(self, method):
        self.method = method

    def transform(self, recording):
        import neurokit2

        leads = [
            neurokit2.ecg_clean(lead.copy(), round(recording.fs), self.method)
            for lead in recording.signal
        ]
        return recording.replace(signal=np.array(leads))


def neurokit(recording):
    import neurokit2

    fs = round(recording.fs)
    return neurokit2.ecg_peaks(neurokit2.ecg_clean(recording.signal[0], fs), fs)[1]["ECG_R_Peaks"]


def sleepecg(recording):
    import sleepecg

    return sleepecg.detect_heartbeats(recording.signal[0], recording.fs)


def xqrs(recording):
    from wfdb.processing import xqrs_detect

    return xqrs_detect(recording.signal[0], recording.fs, verbose=False)
