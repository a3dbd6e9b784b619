"""The compiled inner loops. They see arrays and numbers only, run serially and release the GIL."""
