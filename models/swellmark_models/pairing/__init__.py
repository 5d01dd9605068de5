"""Collocate a hindcast with observations, to make the pairs on which a correction is fitted."""
