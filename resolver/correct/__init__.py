"""`resolver correct`: a library's MARC in, and the same MARC out, mended."""
