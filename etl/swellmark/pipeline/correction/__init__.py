"""The correction step: collocate observations with each hindcast node, and correct its bias."""
