"""Which of a file's channels are ECG, by their names, their units and their samples."""

import re
from collections.abc import Sequence

import numpy as np

from skecg.io.channels import Channel
from skecg.io.names import (
    axis_of,
    cap_electrodes,
    is_eeg_montage,
    is_on_head_or_legs,
    is_sleep_study,
    is_standard,
    looks_like_aux,
    looks_like_ecg,
    may_be_eeg_input,
    mentions_ecg,
)
from skecg.io.units import is_acceleration, is_other_quantity, is_unknown, millivolts_per
from skecg.io.waveform import Waveform

_NAME_THEM = "Name the leads with leads=[...] (--lead on the command line)."
_NUMBERED = re.compile(r"(ch|chan|channel|kanal|canal|a|adc|ain|col|column|signal|exg\D*)[ _]?\d+")
_PROCESSED = re.compile(r"(?i)filt|clean|smooth|deriv|diff|integr|envel|raw|ref|nois")
_EEG_SPAN_MV = 0.25  # Few ECG leads span less, and few EEG channels more.
_FAINT = 0.2  # Beats under this share of the largest only show through from the heart.


def shown_names(channels: Sequence[Channel]) -> list[str]:
    """Return the channels' names as a recording has them."""
    return [c.name.removeprefix("ecg:") or f"ECG{n}" for n, c in enumerate(channels, 1)]


def named_leads(channels: list[Channel], leads: Sequence[str]) -> list[Channel]:
    """Return the channels that the caller names. A name given twice finds its second bearer."""
    names, chosen = shown_names(channels), list[Channel]()
    for lead in [leads] if isinstance(leads, str) else leads:
        bearers = [c for c, name in zip(channels, names, strict=True) if lead in (name, c.name)]
        if not bearers:
            raise ValueError(f"unknown lead {lead!r}: choose from {_listed(names)}.")
        chosen.append(next((c for c in bearers if c not in chosen), bearers[0]))
    if not chosen:
        raise ValueError(f"leads is empty: choose from {_listed(names)}.")
    return chosen


def find_leads(channels: list[Channel], axes: list[Channel], has_unit: bool) -> list[Channel]:
    """Return the channels that are ECG, but none of ``axes``.

    ``has_unit`` says that the caller gave their unit.
    """
    waves = [Waveform(c) for c in channels if not is_other_quantity(c.unit) and c not in axes]
    named, unnamed = _candidates(waves, [channel.name for channel in channels])
    leads = [wave for wave in named if not _is_marker(wave, named)]
    if not has_unit and any(map(_volts, leads)):  # Then counts are a raw copy of a lead.
        leads = [wave for wave in leads if _volts(wave) or is_in_millivolts(wave)]
    if leads:
        leads = [wave for wave in leads if not _is_level(wave, leads)]
        leads += [wave for wave in unnamed if any(_is_companion(wave, lead) for lead in leads)]
    elif named and not any(wave.has_beats for wave in unnamed):
        leads = named
    else:
        leads = _by_samples(unnamed) or [w for w in waves if _is_misnamed_lead(w)]
    if not leads:
        names = _listed(shown_names(channels))
        doubt = f"it is not clear which of {names} are" if unnamed else f"none of {names} is"
        raise ValueError(f"{doubt} ECG. {_NAME_THEM}")
    return [wave.channel for wave in waves if wave in leads]


def _candidates(waves: list[Waveform], names: list[str]) -> tuple[list[Waveform], list[Waveform]]:
    """Return the channels that are named as leads or not at all, and others that may be leads."""
    is_eeg, cap = is_eeg_montage(names), cap_electrodes(names)
    named, unnamed = [], []
    for wave in waves:
        name = wave.channel.name
        if looks_like_aux(name) or name in cap:
            continue
        if not name or mentions_ecg(name) and not (is_eeg and may_be_eeg_input(name)):
            named.append(wave)
        elif _volts(wave) or is_unknown(wave.channel.unit):
            unnamed.append(wave)
    if is_eeg and named:
        return named, []
    if named and is_sleep_study(names):
        unnamed = [wave for wave in unnamed if not is_on_head_or_legs(wave.channel.name)]
    unnamed = [wave for wave in unnamed if not wave.is_pulsed]
    return named, _on_chest(unnamed) if is_eeg else unnamed


def acceleration_axes(channels: list[Channel]) -> list[Channel]:
    """Return the channels named X, Y and Z, if they are an accelerometer's and no Frank leads."""
    axes = [channel for channel in channels if axis_of(channel.name)]
    if stated := [axis for axis in axes if is_acceleration(axis.unit)]:
        return stated
    is_triple = sorted(axis_of(axis.name) for axis in axes) == ["x", "y", "z"]
    if not is_triple or not all(is_unknown(axis.unit) for axis in axes):
        return []
    # On the chest an accelerometer feels the heart too, but gravity keeps an axis off zero.
    waves = list(map(Waveform, axes))
    has_gravity = len(channels) > 3 and any(wave.is_offset for wave in waves)
    are_leads = sum(wave.has_beats for wave in waves) >= 2 and not has_gravity
    return [] if are_leads else axes


def is_evidently_lead(channel: Channel) -> bool:
    """Tell whether `find_leads` takes a channel, whichever others the file has."""
    return looks_like_ecg(channel.name) and not _is_marker(Waveform(channel), [])


def is_in_millivolts(wave: Waveform) -> bool:
    """Tell whether a channel with no unit has a size that fits mV and no other unit."""
    if wave.channel.unit.strip("-?"):
        return False
    return not wave.span or (0.05 <= wave.span <= 20 and not wave.is_whole)


def _volts(wave: Waveform) -> float | None:
    return millivolts_per(wave.channel.unit)


def _is_marker(wave: Waveform, named: list[Waveform]) -> bool:
    """Tell a flag or a rate from a lead, among channels that are named for ECG or not at all."""
    name = wave.channel.name
    if name.startswith("ecg:") or len(named) == 1 and is_standard(name):
        return False
    if not is_standard(name) or name.lower() == "lead":  # Which may hold a lead's number.
        is_stepped = wave.is_stepped and not _is_flat_lead(wave)
        return wave.is_flag or is_stepped or wave.is_slow or wave.is_pulsed
    if _volts(wave):
        return False
    if wave.is_flag or name or not wave.is_stepped:
        return wave.is_flag
    # A column that stands still is a flat lead beside leads in mV, and a pin beside counts.
    return len(wave.levels) > 1 or not all(map(is_in_millivolts, named))


def _is_level(wave: Waveform, leads: list[Waveform]) -> bool:
    """Tell a figure such as ``ecg_snr``, which never crosses zero, from the leads beside it."""
    name = wave.channel.name
    is_vouched = is_standard(name) or name.startswith("ecg:") or wave.channel.unit
    if is_vouched or not wave.is_offset or wave.has_beats:
        return False
    return any(lead.has_beats for lead in leads)


def _is_companion(wave: Waveform, lead: Waveform) -> bool:
    """Tell whether a channel with an unknown name is another lead of the same heart."""
    is_alike = bool(_volts(wave)) == bool(_volts(lead))
    is_alike &= is_in_millivolts(wave) == is_in_millivolts(lead)
    if not is_alike or _PROCESSED.search(wave.channel.name):
        return False
    return wave.beats_with(lead) and _beat_size(wave) > _FAINT * _beat_size(lead)


def _on_chest(waves: list[Waveform]) -> list[Waveform]:
    """Choose among an EEG amplifier's further inputs, in all of which a little ECG may show."""
    beating = [w for w in waves if w.has_beats and not is_on_head_or_legs(w.channel.name)]
    least = _FAINT * max(map(_beat_size, beating), default=0)
    return [
        w for w in beating if _beat_size(w) > max(least, _FAINT * _EEG_SPAN_MV * bool(_volts(w)))
    ]


def _beat_size(wave: Waveform) -> float:
    return wave.beat_size * (_volts(wave) or 1)


def _is_flat_lead(wave: Waveform) -> bool:
    return bool(_volts(wave)) and len(wave.levels) <= 1


def _by_samples(waves: list[Waveform]) -> list[Waveform]:
    """Choose among channels whose names say nothing."""
    beating = [wave for wave in waves if wave.has_beats and not wave.is_flag]
    names = [wave.channel.name.lower() for wave in beating]
    spans_mv = [wave.span * (_volts(wave) or np.inf) for wave in waves if wave.span]
    if not beating and spans_mv and max(spans_mv) < _EEG_SPAN_MV:
        return []
    if len(waves) <= 1:
        return waves
    largest = max(map(_beat_size, beating), default=0)
    n_small = sum(0 < _beat_size(wave) < _FAINT / 2 * largest for wave in waves)
    if all(map(_volts, waves)) and n_small > max(len(waves) / 2, 3):  # An EEG with bare numbers.
        return [wave for wave in beating if _beat_size(wave) > _FAINT * largest]
    if all(map(_volts, waves)) and not any("exg" in wave.channel.name.lower() for wave in waves):
        if not beating:
            return waves
        moving = [w for w in waves if not (w.is_slow or w.is_stepped or w.is_flag)]
        return moving + [wave for wave in waves if _is_flat_lead(wave)]
    if len(beating) > 1:  # They might also be one lead before and after a filter.
        return beating if all(map(_NUMBERED.fullmatch, names)) else []
    moving = [wave for wave in waves if not (wave.is_stepped or wave.is_flag)]
    return beating or (moving if len(moving) == 1 else [])


def _is_misnamed_lead(wave: Waveform) -> bool:
    """Tell whether a name such as "ECG/EMG" stands over an ECG after all."""
    name = wave.channel.name
    return (
        mentions_ecg(name) and not name.startswith("aux:") and wave.has_beats and not wave.is_flag
    )


def _listed(names: list[str]) -> str:
    shown = [name[:40] for name in names[:16]]
    return f"{shown}" + f" and {len(names) - 16} more" * (len(names) > 16)
