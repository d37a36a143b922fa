"""One file for each library: read its fit into a ``Regression``.

These files are the only place for another library's private names.
"""
