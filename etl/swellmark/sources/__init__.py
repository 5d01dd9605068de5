"""List and download the files of each kind of source. Private."""
