"""What a channel's name says about it.

In files that skecg writes, ``ecg:`` marks a lead with an unusual name, and ``aux:`` all that is
not a lead.
"""

import re

_ELECTRODE = r"(ra|la|ll|rl|wct|v[1-9x]r?)"
_LEAD = (
    r"-?(ml|mod\.?\s?|d)?(i{1,3}|av[rlf]|v\d?r?|v[xyz]|[123]|mcl\d?|c[mcsb]\d\d?)"
    rf"|es|as|ai|[ae]-[si]|(ml|mv|d)\d|{_ELECTRODE} ?[-_ ] ?{_ELECTRODE}"
)
_ECG_WORD = r"e[ck]g|lead|ableitung|d[eé]riva(tion|ci[oó]n|zione|ção)|afleiding|avledning|экг"
_STANDARD = re.compile(rf"(({_ECG_WORD})[ _.-]*)*({_LEAD}|\d*)")
_ECG = re.compile(rf"{_ECG_WORD}|^({_LEAD})$")
_AUX_GROUPS = {
    "acceleration": re.compile(r"^acc|accel|beschleunigung|^a_?[xyz]$"),
    "impedance": re.compile(r"imped|^imp\b|^eti\b|bioz"),
}
_OTHER_SIGNAL = (
    r"e[emo]g|resp|pleth|ppg|spo2|temp|gyr|^mag|batt|eda|gsr|"
    r"\b(rsp(?!ec)\w*|abp|bp|art|pap|cvp|co2|sao2|pulse?|chin\d?|[lr]oc|snor\w+|\w*flow|thor|abd\w?)\b"
    r"|\b(tib\w*|plm\w*|[lr]?eyes?|ears?|mastoid|masseter|scanner|ttl|sync|stim\w*)\b"
)
_SCALP = r"(fp|af|f|fc|ft|t|tp|cp|p|po|o)(z|\d\d?)|cz"
# C3 alone is also a chest electrode, and A1 an analogue input.
_EEG = (
    rf"^({_SCALP})\.*$|^({_SCALP}|c\d|e[12])"
    rf"( ?[-:/_ ] ?({_SCALP}|c\d|[am][12]|ref|le|avg?)|[am][12])$"
)
_CAP_LETTERS, _CAP_SIZE = "abcdefgh", 32  # Dense caps number their electrodes in such rows.
_SLEEP = re.compile(r"eog|snor|chin|flow|nasal|thor|abd")
_ALSO_EEG = re.compile(r"(d|cb)?\d")
_DERIVED = (
    r"marker|status|event|quality|label|annot|comment|threshold|heart.?rate|leads?.?off|"
    r"\b(hr|hrv|r-?r|rri|ppi|ibi|bpm|r?peaks?|onsets|offsets|phase|rate|flags?|trig\w*|sqi|lo|loff)\b"
)
_AUX = re.compile("|".join([*(g.pattern for g in _AUX_GROUPS.values()), _OTHER_SIGNAL, _DERIVED]))
_HEAD_OR_LEGS = re.compile(r"^[acem]\d\.*($|[-:/ ])|\b[lr]?(legs?|bein|arm)|^[lr]at\d?\b")
_AXIS = re.compile(r"(?:axis|achse)?[ _-]?([xyz])[ _-]?(?:axis|achse|m?g)?")
_SAMPLING_RATE = re.compile(
    r"(e[ck]g[ _]?)?(fs|s_?rate|sfreq|sampl[a-z]*[ _]?(rate|freq[a-z]*))([ _]?(hz|e[ck]g))?"
)


def looks_like_ecg(name: str) -> bool:
    """Tell whether a name says that its channel is an ECG lead."""
    return mentions_ecg(name) and not looks_like_aux(name)


def mentions_ecg(name: str) -> bool:
    """Tell whether a name has to do with ECG, as a lead's has, but also ``ECG_R_Peaks``."""
    return bool(_ECG.search(name.strip().lower()))


def is_standard(name: str) -> bool:
    """Tell whether a name is that of a lead and nothing more, or is empty."""
    return bool(_STANDARD.fullmatch(name.strip().lower()[:40]))


def looks_like_aux(name: str) -> bool:
    """Tell whether a name says that its channel is something other than ECG."""
    if name.startswith(("aux:", "ecg:")):
        return name.startswith("aux:")
    # EEG machines put the kind of input before every name, as in "EEG EKG1-REF".
    words = re.sub(r"^(e[emo]g (?=e[ck]g)|pol )", "", name.strip().lower().replace("_", " "))
    return bool(_AUX.search(words) or re.search(_EEG, words))


def is_eeg_montage(names: list[str]) -> bool:
    """Tell whether a file's channels are those of an EEG, in which ``C3`` is on the scalp."""
    plain = {name.strip().lower() for name in names}
    has_scalp = any(re.search(f"eeg|{_EEG}", name) for name in plain)
    has_central = bool(plain & {"c3", "c4"}) and not plain & {"c1", "c2"}
    return has_scalp or has_central or bool(cap_electrodes(names))


def cap_electrodes(names: list[str]) -> set[str]:
    """Return the names of a dense EEG cap, such as ``A1`` to ``D32``, where ``D1`` is no lead."""
    rows = ([n for n in names if re.fullmatch(rf"(?i){c}\d+", n.strip())] for c in _CAP_LETTERS)
    return {name for row in rows if len(row) >= _CAP_SIZE for name in row}


def is_sleep_study(names: list[str]) -> bool:
    """Tell whether a file has the eyes, the chin or the breathing, as a sleep study does."""
    return any(_SLEEP.search(name.lower()) for name in names)


def may_be_eeg_input(name: str) -> bool:
    """Tell a lead's name, such as ``1``, that an EEG amplifier also gives to its inputs."""
    return bool(_ALSO_EEG.fullmatch(name.strip().lower()))


def is_on_head_or_legs(name: str) -> bool:
    """Tell the ears, eyes and legs of a sleep study. Elsewhere such names may be of ECG leads."""
    return bool(_HEAD_OR_LEGS.search(name.strip().lower().replace("_", " ")))


def axis_of(name: str) -> str:
    """Return x, y or z if a name says no more than that, or else nothing."""
    found = _AXIS.fullmatch(name.strip().lower())
    return found[1] if found else ""


def names_a_rate(name: str) -> bool:
    """Tell whether a column or a variable is named as the ECG's sampling rate."""
    return bool(_SAMPLING_RATE.fullmatch(name.strip().lower()))


def aux_key(name: str) -> str:
    """Return the entry of ``aux`` that a channel goes to."""
    if marked := re.fullmatch(r"aux:(.*):\d+", name):
        return marked[1]
    return next((key for key, group in _AUX_GROUPS.items() if group.search(name.lower())), name)
