"""Write the reference pages of the manual from the code, and list what is public."""
