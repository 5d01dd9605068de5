"""Warn of what a file says that no reader understood, where it could change the values.

`statements` must recognise what is said, and no list of phrases is complete. Here the burden is reversed:
a note on a subject that matters is doubted, unless all its words are known to change nothing.
"""
