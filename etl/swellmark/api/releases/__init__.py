"""Read a published release from its files, on a disk, at a portal or in a bucket, with no database."""
