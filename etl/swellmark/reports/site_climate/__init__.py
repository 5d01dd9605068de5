"""The figures of the wave climate at one site, and its report."""
