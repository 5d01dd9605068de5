"""Calibrated ocean-wave data, kept current. Its modules are private: use the commands and the SQL views."""
