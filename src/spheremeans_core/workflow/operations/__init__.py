"""A file for each family of operations. An entry says all that sets it apart.

The command's help reads these files, so they import the numerics only when they run.
"""
