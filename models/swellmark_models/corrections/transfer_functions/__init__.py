"""The transfer functions, which map a hindcast's value to a corrected one.

Each holds only plain numbers, which are saved under its fields' names, and rises with the hindcast's value.
"""
