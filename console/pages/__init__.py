"""HTML pages: their templates, scripts and styles, and the series that they draw."""
