"""The statistics of a site, from its series."""
