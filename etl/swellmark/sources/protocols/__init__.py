"""Ways to list and download files: HTTP, FTP, S3 and folders."""
