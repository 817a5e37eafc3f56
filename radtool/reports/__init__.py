"""Reports as HTML pages with tables and figures, for the studies and for `observe`."""
