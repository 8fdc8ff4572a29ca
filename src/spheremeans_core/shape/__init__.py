"""Curvature of outlines (`curves`) and of `surfaces`.

Both end in one `table`, whose columns are declared in `columns`.
"""
