"""The stages, a file each: a pure function, and beside it a declaration of all that it reads."""
