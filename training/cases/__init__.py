"""Labelled recordings of one lead or several, for the beat network and the rhythm network."""
