"""One mechanism finds lasting heat: running means of a residual, each against a threshold. A *cell* is one."""
