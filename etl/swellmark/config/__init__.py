"""What users configure: the settings file, study files, read options and the home folder."""
