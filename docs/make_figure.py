"""Draw the README's figure: ``python docs/make_figure.py``. It uses no recorded data."""

from pathlib import Path

import skecg

X, _, _ = skecg.datasets.simulate(1, leads=["II"], snr_db=None, random_state=4)
noisy = skecg.NoiseInjector(kind="mixed", snr_db=-6).transform(X.recordings[0])
figure = skecg.plot.before_after(
    noisy,
    skecg.AutoDenoiser().transform(noisy),
    beats=skecg.annotate(skecg.pretrained(), noisy),
    quality=skecg.signal_quality(noisy),
    start_s=30,
)
figure.set_size_inches(11, 3.8)
figure.savefig(Path(__file__).with_name("before_after.png"), dpi=100)
